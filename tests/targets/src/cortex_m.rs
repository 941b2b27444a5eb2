//! Start-up, output and a measure of the stack for a bare Cortex-M4 with semihosting.

use core::arch::{asm, global_asm};

/// QEMU clears the memory, so the lowest word that is not 0 marks the deepest stack.
const MEMORY: core::ops::Range<usize> = 0x2000_0000..0x2010_0000;

// The vector table, whose faults end the run, and a reset that switches the FPU on.
global_asm!(
    ".section .vectors, \"a\"",
    ".word {top}, reset",
    ".rept 14", ".word {fault}", ".endr",
    ".text",
    ".global reset",
    ".thumb_func",
    "reset:",
    "ldr r0, =0xe000ed88",
    "mov r1, 0xf00000",
    "str r1, [r0]",
    "dsb",
    "isb",
    "b {start}",
    top = const MEMORY.end,
    fault = sym fault,
    start = sym start,
);

extern "C" fn start() -> ! {
    let passed = crate::run(print);
    // SAFETY: the board has memory at these addresses, and a volatile read changes nothing.
    let used = |&address: &usize| unsafe { (address as *const u32).read_volatile() != 0 };
    let depth = MEMORY.end - MEMORY.step_by(4).find(used).unwrap_or(MEMORY.end);
    print("stack   ");
    for place in (0..=depth.max(1).ilog10()).rev() {
        put_byte(b'0' + (depth / 10usize.pow(place) % 10) as u8);
    }
    print(" bytes\n");
    exit(passed)
}

extern "C" fn fault() -> ! {
    print("FAILED  a fault or a panic\n");
    exit(false)
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    fault()
}

fn call_host(operation: usize, argument: usize) {
    // SAFETY: the emulator serves this breakpoint, and the operations used only read memory.
    unsafe { asm!("bkpt 0xab", inout("r0") operation => _, in("r1") argument) }
}

fn put_byte(byte: u8) {
    const WRITE_CHARACTER: usize = 0x03;
    call_host(WRITE_CHARACTER, &raw const byte as usize);
}

fn print(text: &str) {
    text.bytes().for_each(put_byte);
}

fn exit(success: bool) -> ! {
    const EXIT: usize = 0x18;
    const APPLICATION_EXIT: usize = 0x20026;
    loop {
        call_host(EXIT, if success { APPLICATION_EXIT } else { 0 });
    }
}
