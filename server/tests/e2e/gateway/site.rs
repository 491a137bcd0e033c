//! Runs real proxies on the files in deploy/. Their addresses are changed, and a test may change more.

use std::fs;
use std::io::Write;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use rustix::process::{Pid, Signal, kill_process};

use crate::harness::{Daemon, eventually, repository};
use crate::port::ReservedPort;
use crate::web::{Message, send};

/// A proxy that runs in its daemon's folder.
pub(super) struct Proxy {
    process: Child,
    pub(super) url: String,
}

impl Proxy {
    pub(super) fn envoy(daemon: &Daemon, service: SocketAddr, more: &[(&str, &str)]) -> Self {
        Self::envoy_from("envoy/envoy.yaml", daemon, service, more)
    }

    pub(super) fn envoy_over_http(daemon: &Daemon, service: SocketAddr) -> Self {
        Self::envoy_from("envoy/envoy-http.yaml", daemon, service, &[])
    }

    fn envoy_from(file: &str, daemon: &Daemon, service: SocketAddr, more: &[(&str, &str)]) -> Self {
        let front = format!("pipe: {{ path: {:?} }}", Self::socket(daemon));
        let [service, safd] =
            [service, local_address(daemon)].map(|at| format!("port_value: {} ", at.port()));
        let addresses = [
            ("socket_address: { address: 0.0.0.0, port_value: 8080 }", &*front),
            ("port_value: 8000 ", &service),
            ("port_value: 7400 ", &safd),
        ];
        let config = deployed(file, &[&addresses, more].concat());
        fs::write(daemon.folder().join("envoy.yaml"), config).unwrap();
        let mut envoy = Command::new("envoy");
        envoy.args(["--config-path", "envoy.yaml", "--log-level", "error"]);
        Self::on_socket(daemon, envoy.args(["--concurrency", "1", "--disable-hot-restart"]))
    }

    pub(super) fn nginx(daemon: &Daemon, service: SocketAddr) -> Self {
        let front = format!("listen unix:{};", Self::socket(daemon).display());
        let [service, safd] = [service, local_address(daemon)].map(|at| format!("{at};"));
        let addresses = [
            ("listen 0.0.0.0:8080;", &*front),
            ("location / {", "location / { client_max_body_size 4m;"),
            ("127.0.0.1:8000;", &service),
            ("127.0.0.1:7400;", &safd),
        ];
        let config = deployed("nginx/nginx.conf", &addresses);
        fs::write(daemon.folder().join("nginx.conf"), config).unwrap();
        let mut nginx = Command::new("nginx");
        nginx.arg("-p").arg(daemon.folder()).args(["-c", "nginx.conf", "-e", "stderr"]);
        Self::on_socket(daemon, &mut nginx)
    }

    /// Traefik listens only on TCP.
    pub(super) fn traefik(daemon: &Daemon, service: SocketAddr) -> Self {
        let [service, safd] = [service, local_address(daemon)].map(|at| format!("//{at}"));
        let addresses = [("//127.0.0.1:8000", &*service), ("//127.0.0.1:7400", &safd)];
        let config = deployed("traefik/dynamic.yaml", &addresses);
        fs::write(daemon.folder().join("dynamic.yaml"), config).unwrap();
        let port = ReservedPort::new();
        let front = port.address();
        let mut traefik = Command::new("traefik");
        traefik.arg(format!("--entryPoints.web.address={front}"));
        traefik.args(["--providers.file.filename=dynamic.yaml", "--global.checkNewVersion=false"]);
        let url = format!("http://{front}");
        // It listens before it has read its routers.
        Self::start(daemon, &mut traefik, url, |url| {
            TcpStream::connect(front).is_ok() && send(url, "GET /", &[], "").status() != 404
        })
    }

    /// Where Envoy and nginx listen.
    pub(super) fn socket(daemon: &Daemon) -> PathBuf {
        daemon.folder().join("front.sock")
    }

    fn on_socket(daemon: &Daemon, command: &mut Command) -> Self {
        let socket = Self::socket(daemon);
        let url = format!("unix:{}", socket.display());
        Self::start(daemon, command, url, |_| UnixStream::connect(&socket).is_ok())
    }

    fn start(
        daemon: &Daemon,
        command: &mut Command,
        url: String,
        is_up: impl Fn(&str) -> bool,
    ) -> Self {
        let process = command.current_dir(daemon.folder()).stdin(Stdio::null()).spawn();
        let process = process.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let mut proxy = Self { process, url };
        eventually("the proxy to listen", || {
            assert!(proxy.process.try_wait().unwrap().is_none(), "the proxy ended");
            is_up(&proxy.url).then_some(())
        });
        proxy
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        // SIGKILL would leave nginx's worker running.
        if self.process.try_wait().is_ok_and(|status| status.is_none()) {
            let _ = kill_process(Pid::from_child(&self.process), Signal::TERM);
            let _ = self.process.wait();
        }
    }
}

pub(super) fn local_address(daemon: &Daemon) -> SocketAddr {
    daemon.url("http").trim_start_matches("http://").parse().unwrap()
}

/// A file from deploy/, with each of `changes` made.
fn deployed(file: &str, changes: &[(&str, &str)]) -> String {
    let text = fs::read_to_string(repository().join("deploy").join(file)).unwrap();
    changes.iter().fold(text, |text, (old, new)| {
        assert_eq!(text.matches(old).count(), 1, "{file} must have `{old}` once");
        text.replace(old, new)
    })
}

/// A proxy, and the service behind it.
pub(super) struct Site {
    proxy: Proxy,
    /// Each request that has reached the service.
    served: Receiver<Message>,
}

impl Site {
    pub(super) fn start(proxy: impl FnOnce(SocketAddr) -> Proxy) -> Self {
        let (service, served) = start_service();
        Self { proxy: proxy(service), served }
    }

    /// Returns the request as the service got it.
    #[track_caller]
    pub(super) fn passes(&self, request: &str, headers: &[&str]) -> Message {
        self.passes_with(request, headers, "")
    }

    /// The same, with a body.
    #[track_caller]
    pub(super) fn passes_with(&self, request: &str, headers: &[&str], body: &str) -> Message {
        let reply = send(&self.proxy.url, request, headers, body);
        assert_eq!((reply.status(), &*reply.body), (200, "served"), "{request}: {reply:?}");
        let seen = self.served.try_recv().unwrap();
        assert_eq!(seen.request(), request);
        seen
    }

    /// Returns the request as the service got it, or the status that kept it from there.
    pub(super) fn send(&self, request: &str, headers: &[&str]) -> Result<Message, u16> {
        let reply = send(&self.proxy.url, request, headers, "");
        self.served.try_recv().map_err(|_| reply.status())
    }

    /// Returns the reply.
    #[track_caller]
    pub(super) fn refuses(&self, request: &str, headers: &[&str], status: u16) -> Message {
        let reply = send(&self.proxy.url, request, headers, "");
        assert_eq!(reply.status(), status, "{request}: {reply:?}");
        assert!(self.served.try_recv().is_err(), "{request} reached the service");
        reply
    }
}

/// A service that checks nothing.
fn start_service() -> (SocketAddr, Receiver<Message>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, (sender, served)) = (listener.local_addr().unwrap(), mpsc::channel());
    thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let Ok(request) = Message::read(&stream) else { continue };
            let reply = match request.header("upgrade")[..] {
                ["websocket"] => {
                    "HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n"
                }
                _ => "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 6\r\n\r\nserved",
            };
            sender.send(request).unwrap();
            stream.write_all(reply.as_bytes()).unwrap();
        }
    });
    (address, served)
}
