//! A loopback port for another program to listen on.

use std::net::{Ipv4Addr, SocketAddr};

use tokio::net::TcpSocket;

/// While this lives, the kernel hands the port to nobody who asks for a free one.
///
/// The socket is bound but does not listen, so a server that sets `SO_REUSEADDR` can still take the
/// port, and connections are refused while none has.
#[derive(Debug)]
pub struct ReservedPort(TcpSocket);

impl ReservedPort {
    /// Reserves a free port.
    #[expect(clippy::new_without_default, reason = "it takes a port from the system")]
    pub fn new() -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.set_reuseaddr(true).unwrap();
        socket.bind((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
        Self(socket)
    }

    /// The loopback address, with the port.
    pub fn address(&self) -> SocketAddr {
        self.0.local_addr().unwrap()
    }
}
