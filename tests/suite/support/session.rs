//! A running `lqac control`, asked one line at a time.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout};

use serde_json::Value;

use super::binary::Folder;

pub struct Session {
    pub child: Child,
    answers: BufReader<ChildStdout>,
}

impl Session {
    pub fn new(folder: &Folder, arguments: &str) -> Self {
        let mut child = folder.command(arguments).spawn().unwrap();
        Self { answers: BufReader::new(child.stdout.take().unwrap()), child }
    }

    pub fn ask(&mut self, line: &str) -> String {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
        let mut answer = String::new();
        self.answers.read_line(&mut answer).unwrap();
        answer.trim_end().into()
    }

    pub fn query(&mut self, line: &str) -> Value {
        serde_json::from_str(&self.ask(line)).unwrap()
    }
}

/// Dropping a session kills its process, with no chance to save.
impl Drop for Session {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}
