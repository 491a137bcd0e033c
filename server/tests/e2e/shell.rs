//! `safctl shell` at a terminal.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::process::Child;
use std::sync::mpsc::{self, Receiver};

use crate::harness::{Daemon, PATIENCE, eventually, safctl};

struct Terminal {
    shell: Child,
    keyboard: File,
    screen: Receiver<u8>,
}

impl Terminal {
    fn open(daemon: &Daemon) -> Self {
        let size = nix::pty::Winsize { ws_row: 24, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 };
        let pty = nix::pty::openpty(&size, None).unwrap();
        let end = || pty.slave.try_clone().unwrap();
        let mut command = safctl(daemon.folder());
        command.arg("shell").env("TERM", "xterm").stdin(end()).stdout(end()).stderr(end());
        let (keyboard, (sender, screen)) = (File::from(pty.master), mpsc::channel());
        let output = std::io::BufReader::new(keyboard.try_clone().unwrap());
        std::thread::spawn(move || {
            output.bytes().map_while(Result::ok).try_for_each(|b| sender.send(b))
        });
        let terminal = Self { shell: command.spawn().unwrap(), keyboard, screen };
        terminal.await_text("saf> ");
        terminal
    }

    /// Types `keys` and Enter, and waits for `answer` and the next prompt.
    fn enter(&mut self, keys: &str, answer: &str) {
        write!(self.keyboard, "{keys}\r").unwrap();
        self.await_text(answer);
        self.await_text("saf> ");
    }

    fn await_text(&self, text: &str) {
        let mut shown = Vec::new();
        while !shown.ends_with(text.as_bytes()) {
            let byte = self.screen.recv_timeout(PATIENCE);
            shown.push(byte.unwrap_or_else(|_| panic!("no {text:?} in {}", shown.escape_ascii())));
        }
    }

    fn leave(mut self) {
        write!(self.keyboard, "end\r").unwrap();
        assert!(eventually("the shell to end", || self.shell.try_wait().unwrap()).success());
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.shell.kill();
        let _ = self.shell.wait();
    }
}

#[test]
fn tab_completes_and_the_history_outlives_the_shell_without_a_password() {
    let daemon = Daemon::bank(&[]);
    let mut terminal = Terminal::open(&daemon);
    terminal.enter("listu\t BATCH", " NO-MODEL-NAME");
    terminal.enter("ALTUSER TELLER1 PASSWORD(ZEBRA1) NOEXPIRED", "\n");
    terminal.enter("ALTUSER TELLER1 PSSWORD(ZEBRA2)", "\n");
    terminal.leave();
    assert_eq!(daemon.codes("verify TELLER1", "ZEBRA1\n"), "0/0/0");

    let history = fs::read_to_string(daemon.folder().join(".config/safctl/history")).unwrap();
    assert!(history.contains("LISTUSER BATCH") && !history.contains("ZEBRA"), "{history}");
    let mut terminal = Terminal::open(&daemon);
    terminal.enter("\x1b[A", "USER=BATCH");
    terminal.leave();
}
