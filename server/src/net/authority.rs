//! Lets gRPC's C core, and so Python, Ruby, PHP and C++, talk to the Unix socket.
//!
//! Those clients send the socket's path as `:authority`, and `h2` resets a stream whose authority is
//! not a host name. Nothing here reads the authority, so its offending bytes are overwritten on the
//! way in. No length changes, which keeps both ends' HPACK tables in step.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::{Buf, BytesMut};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const FRAME_HEADER: usize = 9;
/// HTTP/2's default, which we do not raise. `h2` refuses a longer frame.
const MAX_FRAME: usize = 16_384;
const HEADERS: u8 = 1;
const PADDED: u8 = 0x08;
const PRIORITY: u8 = 0x20;

/// A stream whose authorities are rewritten. If a client's first one is valid, it rewrites nothing
/// more.
pub(super) struct AuthorityRewriter<Io> {
    io: Io,
    state: State,
    /// Bytes that were read and not yet passed on. The first `checked` may go.
    held: BytesMut,
    checked: usize,
}

#[derive(Clone, Copy, Eq, PartialEq)]
enum State {
    Preface,
    FirstRequest,
    Rewriting,
    Aside,
}

impl<Io> AuthorityRewriter<Io> {
    pub(super) fn new(io: Io) -> Self {
        Self { io, state: State::Preface, held: BytesMut::new(), checked: 0 }
    }

    /// Checks the next whole preface or frame, and returns its length.
    fn check_next(&mut self) -> Option<usize> {
        let rest = self.held.get_mut(self.checked..).filter(|rest| !rest.is_empty())?;
        if self.state == State::Preface && rest.starts_with(PREFACE) {
            self.state = State::FirstRequest;
            return Some(PREFACE.len());
        }
        if self.state == State::Preface && !PREFACE.starts_with(rest) {
            self.state = State::Aside;
        }
        match self.state {
            State::Preface => return None,
            State::Aside => return Some(rest.len()),
            State::FirstRequest | State::Rewriting => {}
        }

        let (&mut [high, middle, low, kind, flags, ..], payload) =
            rest.split_first_chunk_mut::<FRAME_HEADER>()?;
        let length = u32::from_be_bytes([0, high, middle, low]) as usize;
        if length > MAX_FRAME {
            self.state = State::Aside;
            return Some(FRAME_HEADER);
        }
        let payload = payload.get_mut(..length)?;
        if kind == HEADERS {
            let skip = usize::from(flags & PADDED != 0) + 5 * usize::from(flags & PRIORITY != 0);
            let mended = payload.get_mut(skip..).and_then(mend).unwrap_or(false);
            if self.state == State::FirstRequest {
                self.state = if mended { State::Rewriting } else { State::Aside };
            }
        }
        Some(FRAME_HEADER + length)
    }
}

/// Finds a literal `:authority` in an HPACK block (RFC 7541), and says whether it had to be changed.
fn mend(mut block: &mut [u8]) -> Option<bool> {
    loop {
        let name_bits = match *block.first()? {
            0x80.. => {
                integer(&mut block, 7)?;
                continue;
            }
            0x20..0x40 => {
                integer(&mut block, 5)?;
                continue;
            }
            0x40.. => 6,
            _ => 4,
        };
        let is_authority = match integer(&mut block, name_bits)? {
            0 => matches!(string(&mut block)?, (false, name) if name == b":authority"),
            index => index == 1,
        };
        let (huffman, value) = string(&mut block)?;
        if is_authority && !huffman {
            let unsound = http::uri::Authority::try_from(&*value).is_err();
            if unsound {
                value.fill(b'x');
            }
            return Some(unsound);
        }
    }
}

/// Takes an integer with a prefix of `bits`.
fn integer(block: &mut &mut [u8], bits: u32) -> Option<usize> {
    let full = (1 << bits) - 1;
    let mut value = usize::from(*block.split_off_first_mut()?) & full;
    if value < full {
        return Some(value);
    }
    for shift in [0, 7, 14] {
        let byte = *block.split_off_first_mut()?;
        value += usize::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

/// Takes a string, and says whether it is Huffman-coded.
fn string<'a>(block: &mut &'a mut [u8]) -> Option<(bool, &'a mut [u8])> {
    let huffman = *block.first()? >= 0x80;
    let length = integer(block, 7)?;
    Some((huffman, block.split_off_mut(..length)?))
}

impl<Io: AsyncRead + Unpin> AsyncRead for AuthorityRewriter<Io> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        out: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let this = &mut *self;
        while this.checked == 0 {
            if this.state == State::Aside {
                this.held = BytesMut::new();
                return Pin::new(&mut this.io).poll_read(context, out);
            }
            this.held.reserve(4096);
            let io = Pin::new(&mut this.io);
            if ready!(tokio_util::io::poll_read_buf(io, context, &mut this.held))? == 0 {
                return Poll::Ready(Ok(()));
            }
            while let Some(length) = this.check_next() {
                this.checked += length;
            }
        }
        let length = this.checked.min(out.remaining());
        out.put_slice(this.held.get(..length).unwrap_or_default());
        this.held.advance(length);
        this.checked -= length;
        Poll::Ready(Ok(()))
    }
}

impl<Io: AsyncWrite + Unpin> AsyncWrite for AuthorityRewriter<Io> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.io.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_shutdown(context)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    use super::*;

    fn requests(authority: &str) -> Vec<u8> {
        let length = [authority.len() as u8];
        let block =
            [b"\x83@\x05:path\x04/a/b@\n:authority", &length[..], authority.as_bytes()].concat();
        let headers = [&[0, 0, block.len() as u8, HEADERS, 4, 0, 0, 0, 1], &block[..]].concat();
        let data = [&[0, 0, 3, 0, 1, 0, 0, 0, 1], &b"%2F"[..]].concat();
        [PREFACE, &headers, &data, &headers].concat()
    }

    #[tokio::test]
    async fn only_an_unsound_authority_is_changed_however_the_bytes_arrive() {
        let http1 = b"POST / HTTP/1.1\r\nhost: a%2Fb\r\n\r\n".to_vec();
        for (why, sent, expected) in [
            ("a path is overwritten", requests("tmp%2Fs"), requests("xxxxxxx")),
            ("a host name is kept", requests("localhost"), requests("localhost")),
            ("HTTP/1 passes", http1.clone(), http1),
        ] {
            for piece in [1, 7, 4096] {
                let (mut near, far) = tokio::io::duplex(piece);
                let sent = sent.clone();
                tokio::spawn(async move { near.write_all(&sent).await });
                let mut received = Vec::new();
                AuthorityRewriter::new(far).read_to_end(&mut received).await.unwrap();
                assert_eq!(received, expected, "{why}, {piece} bytes at a time");
            }
        }
    }
}
