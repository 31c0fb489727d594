//! A byte of findings for each platter of an image, and its patches.

use std::ops::Range;

use um_isa::Offset;

use crate::profile::{Patch, Patches};

#[derive(Clone, Copy)]
pub(super) enum Mark {
    /// It has been read as an instruction.
    Walked = 1,
    /// It is an instruction to be translated. A patched one loses this mark once blocks are cut.
    Code = 2,
    /// A jump is known or guessed to land here.
    Leader = 4,
    /// A computed jump may land here.
    Entry = 8,
    /// It has been examined as a constant's meaning: a block, or a place in a jump table.
    Examined = 16,
    /// Some Amendment has this constant offset, or it is patched.
    Stored = 32,
    /// It belongs to a jump table whose entries are compiled into native code.
    Table = 64,
    /// It is a cell whose value is compiled into native code as a constant.
    Constant = 128,
}

const PAGE: usize = 512;

/// Only pages with a mark take memory, so finding a little code in a large image is cheap.
pub(super) struct Marks {
    length: usize,
    /// For each page of the image, its index in `pages`. The first there has no marks.
    directory: Vec<u32>,
    pages: Vec<[u8; PAGE]>,
    pub(super) patches: Patches,
}

impl Marks {
    pub(super) fn new(length: usize, patches: Patches) -> Marks {
        let (directory, pages) = (vec![0; length.div_ceil(PAGE)], vec![[0; PAGE]]);
        let mut marks = Marks { length, directory, pages, patches: Patches::new() };
        patches.keys().for_each(|&offset| marks.set_run(Offset(offset), 1, Mark::Stored));
        Marks { patches, ..marks }
    }

    #[inline]
    pub(super) fn patch(&self, offset: Offset) -> Option<&Patch> {
        self.has(offset, Mark::Stored).then(|| self.patches.get(&offset.0))?
    }

    #[inline]
    pub(super) fn has(&self, offset: Offset, mark: Mark) -> bool {
        let page = self.directory.get(offset.index() / PAGE);
        page.is_some_and(|&page| self.pages[page as usize][offset.index() % PAGE] & mark as u8 != 0)
    }

    /// Whether every platter of `run`, which lies within the image, has one of `marks`.
    pub(super) fn all_have(&self, run: Range<u32>, marks: &[Mark]) -> bool {
        let bits = marks.iter().fold(0, |bits, &mark| bits | mark as u8);
        let (start, end) = (run.start as usize, run.end as usize);
        (start / PAGE..end.div_ceil(PAGE)).all(|index| {
            let (page, first) = (&self.pages[self.directory[index] as usize], index * PAGE);
            let part = &page[start.saturating_sub(first)..PAGE.min(end - first)];
            // With no early end, this becomes vector code.
            part.iter().fold(true, |all, marks| all & (marks & bits != 0))
        })
    }

    /// The marks from `offset` to the end of its page.
    #[inline]
    fn from(&mut self, offset: usize) -> &mut [u8] {
        let page = &mut self.directory[offset / PAGE];
        if *page == 0 {
            *page = self.pages.len() as u32;
            self.pages.push([0; PAGE]);
        }
        &mut self.pages[*page as usize][offset % PAGE..]
    }

    /// Says whether the mark is new. Outside the image it never is.
    #[inline]
    pub(super) fn set(&mut self, offset: Offset, mark: Mark) -> bool {
        let is_new = offset.index() < self.length && !self.has(offset, mark);
        if is_new {
            self.from(offset.index())[0] |= mark as u8;
        }
        is_new
    }

    /// `offset` must lie within the image.
    pub(super) fn clear(&mut self, offset: Offset, mark: Mark) {
        self.from(offset.index())[0] &= !(mark as u8);
    }

    pub(super) fn set_run(&mut self, start: Offset, length: u32, mark: Mark) {
        let (mut next, end) = (start.index(), start.index() + length as usize);
        while next < end {
            let marks = self.from(next);
            let count = marks.len().min(end - next);
            marks[..count].iter_mut().for_each(|marks| *marks |= mark as u8);
            next += count;
        }
    }
}
