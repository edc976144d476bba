//! A console for the progress bars that never has its last column written.
//!
//! The bars fill each line with blanks, and count on the cursor to wait at its end. In a console of
//! Windows without escape sequences it moves on, and each new frame leaves a line behind.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use console::{AnsiCodeIterator, Term, measure_text_width};
use indicatif::TermLike;

#[derive(Debug)]
pub struct WindowsConsole {
    term: Term,
    column: Mutex<usize>,
}

impl WindowsConsole {
    fn column(&self) -> MutexGuard<'_, usize> {
        self.column.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn new() -> Self {
        Self { term: Term::buffered_stderr(), column: Mutex::new(0) }
    }

    fn at_line_start(&self) -> &Term {
        *self.column() = 0;
        &self.term
    }
}

/// Starts a new line before each character that would pass `width`.
fn wrapped(text: &str, width: usize, column: &mut usize) -> String {
    let mut wrapped = String::new();
    for (piece, is_escape) in AnsiCodeIterator::new(text) {
        for c in piece.chars() {
            let cells = if is_escape { 0 } else { measure_text_width(c.encode_utf8(&mut [0; 4])) };
            if *column + cells > width {
                wrapped.push_str("\r\n");
                *column = 0;
            }
            wrapped.push(c);
            *column += cells;
        }
    }
    wrapped
}

impl TermLike for WindowsConsole {
    fn width(&self) -> u16 {
        self.term.width().max(2) - 1
    }

    fn height(&self) -> u16 {
        self.term.height()
    }

    fn move_cursor_up(&self, lines: usize) -> io::Result<()> {
        self.at_line_start().move_cursor_up(lines)
    }

    fn move_cursor_down(&self, lines: usize) -> io::Result<()> {
        self.at_line_start().move_cursor_down(lines)
    }

    fn move_cursor_right(&self, cells: usize) -> io::Result<()> {
        self.term.move_cursor_right(cells)
    }

    fn move_cursor_left(&self, cells: usize) -> io::Result<()> {
        self.term.move_cursor_left(cells)
    }

    fn write_line(&self, text: &str) -> io::Result<()> {
        self.write_str(text)?;
        self.at_line_start().write_line("")
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        self.term.write_str(&wrapped(text, self.width().into(), &mut self.column()))
    }

    fn clear_line(&self) -> io::Result<()> {
        self.at_line_start().clear_line()
    }

    fn flush(&self) -> io::Result<()> {
        self.term.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_line_ends_only_when_more_follows() {
        let mut column = 0;
        assert_eq!(wrapped("\x1b[1mab\x1b[0m映", 4, &mut column), "\x1b[1mab\x1b[0m映");
        assert_eq!(wrapped("cdefg", 4, &mut column), "\r\ncdef\r\ng");
    }
}
