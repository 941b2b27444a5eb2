// Runs the `main` of a WebAssembly module, and exits with its status.
import { readFileSync } from "node:fs";

const host = { put_byte: (byte) => process.stdout.write(Uint8Array.of(byte)) };
const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), { host });
process.exitCode = instance.exports.main(0, 0);
