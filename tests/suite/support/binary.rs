//! Running the real binary in a folder of its own.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use super::repository;

pub const BINARY: &str = env!("CARGO_BIN_EXE_lqac");

/// A temporary folder with a copy of `examples/`.
pub struct Folder(TempDir);

pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        std::fs::create_dir(folder.path("examples")).unwrap();
        for entry in std::fs::read_dir(repository("examples")).unwrap().flatten() {
            std::fs::copy(entry.path(), folder.path("examples").join(entry.file_name())).unwrap();
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names at its top, besides `examples`.
    pub fn files(&self) -> Vec<String> {
        let names = std::fs::read_dir(self.0.path())
            .unwrap()
            .flatten()
            .map(|entry| entry.file_name().into_string().unwrap());
        let mut names: Vec<String> = names.filter(|name| name != "examples").collect();
        names.sort();
        names
    }

    /// `arguments` are split at spaces, except between single quotes.
    pub fn command(&self, arguments: &str) -> Command {
        let words = arguments
            .split('\'')
            .enumerate()
            .flat_map(|(i, part)| if i % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        let mut command = Command::new(BINARY);
        command
            .args(words)
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.feed(arguments, "")
    }

    /// Runs a line of bash, in which `lqac` is the binary.
    pub fn shell(&self, line: &str) -> Run {
        let mut command = Command::new("bash");
        command.args(["-c", &format!("lqac() {{ '{BINARY}' \"$@\"; }}; {line}")]).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Self::finish(command, "")
    }

    pub fn feed(&self, arguments: &str, input: &str) -> Run {
        Self::finish(self.command(arguments), input)
    }

    fn finish(mut command: Command, input: &str) -> Run {
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // The child may stop reading, and rightly so.
            scope.spawn(move || stdin.write_all(input.as_bytes()).ok());
            child.wait_with_output().unwrap()
        });
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { code: output.status.code().unwrap(), out, err }
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --format json")).succeeds().out).unwrap()
    }
}

impl Run {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.code, 0, "{}", self.err);
        self
    }

    /// Exit code 2, no result, and a message with each of these parts.
    #[track_caller]
    pub fn is_refused(&self, parts: &[&str]) {
        assert_eq!((self.code, self.out.as_str()), (2, ""), "{}", self.err);
        assert!(parts.iter().all(|part| self.err.contains(part)), "{parts:?} not in {}", self.err);
    }
}
