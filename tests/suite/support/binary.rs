//! The built program, as a process.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Child, ChildStdout, Command, Stdio},
};

use super::*;

#[derive(Debug)]
pub struct Finished {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.code, 0, "{self:?}");
        self
    }

    #[track_caller]
    pub fn failed(self, words: &str) -> Self {
        assert!(self.code == 1 && self.stderr.contains(words), "{words:?} expected in {self:?}");
        self
    }
}

pub fn program(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_vestibule"));
    command.args(arguments).env_clear().stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub async fn finish(command: &mut Command, input: &str) -> Finished {
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).ok();
    let output = tokio::task::spawn_blocking(|| child.wait_with_output()).await.unwrap().unwrap();
    let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
    Finished { code: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

impl Installation {
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = program(arguments);
        command.current_dir(self.folder.path()).envs(self.variables(""));
        command
    }

    pub async fn run(&self, arguments: &[&str], input: &str) -> Finished {
        finish(&mut self.command(arguments), input).await
    }
}

/// Killed with SIGKILL when dropped.
pub struct Process {
    child: Child,
    pub stdout: BufReader<ChildStdout>,
    pub browser: Browser,
}

impl Process {
    pub fn serve(command: &mut Command) -> Self {
        Self::logging_to(Stdio::null(), command)
    }

    pub fn logging_to(log: impl Into<Stdio>, command: &mut Command) -> Self {
        let mut child = command.env("VESTIBULE_LISTEN", "127.0.0.1:0").stderr(log).spawn().unwrap();
        let (mut stdout, mut line) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        stdout.read_line(&mut line).unwrap();
        let port = line.split_whitespace().find_map(|word| word.strip_prefix("127.0.0.1:")).unwrap_or("0");
        let process = Self { child, stdout, browser: Browser::new(&format!("http://localhost:{port}")) };
        assert_ne!(port, "0", "the server did not start");
        process
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
