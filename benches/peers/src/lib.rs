//! A contestant in another process, which answers a line with a line.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

/// The seconds of a run, and its final state; NaN if it failed.
pub type Run = (f64, Vec<f64>);

pub struct Server(RefCell<(Child, BufReader<ChildStdout>)>);

impl Server {
    /// heyoka and REBOUND.
    pub fn python() -> io::Result<Self> {
        Self::start("target/peers/venv/bin/python", &["-B", "benches/peers/server.py"])
    }

    pub fn start(program: &str, arguments: &[&str]) -> io::Result<Self> {
        let mut child = Command::new(program)
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let answers = BufReader::new(child.stdout.take().expect("standard output is piped"));
        Ok(Self(RefCell::new((child, answers))))
    }

    /// Sends `settings` and the initial `states`.
    pub fn ask(&self, settings: &str, states: &[f64]) -> Run {
        let (child, answers) = &mut *self.0.borrow_mut();
        let numbers: Vec<String> = states.iter().map(|value| format!("{value:e}")).collect();
        let requests = child.stdin.as_mut().expect("standard input is piped");
        let mut answer = String::new();
        requests
            .write_all(format!("{settings} {}\n", numbers.join(" ")).as_bytes())
            .and_then(|()| answers.read_line(&mut answer))
            .expect("the contestant is running");
        let mut numbers = answer.split_whitespace().map(|word| word.parse().unwrap_or(f64::NAN));
        (numbers.next().expect("the contestant answers"), numbers.collect())
    }
}
