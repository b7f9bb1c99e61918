//! Stands in for Parquet's reader and writer in a build without them. None can be made.

use std::fs::File;
use std::io;

use crate::read::Rows;
use crate::write::{AtomicFile, Column, Field};

const REFUSAL: &str = "this build has no Parquet; turn on the feature `parquet`, or use CSV";

pub enum Groups {}
pub struct Packer;
pub enum Packed {}

impl Groups {
    pub fn open(_: File) -> Result<Groups, String> {
        Err(REFUSAL.to_owned())
    }

    pub fn new(_: AtomicFile, _: &[Field]) -> io::Result<Groups> {
        Err(io::Error::other(REFUSAL))
    }

    pub fn headers(&self) -> Vec<String> {
        match *self {}
    }

    pub fn take(&mut self, _: usize) -> Result<Option<Rows>, String> {
        match *self {}
    }

    pub fn push(&mut self, _: Vec<Packed>) -> io::Result<()> {
        match *self {}
    }

    pub fn annotate(&mut self, _: &str, _: &str) {}

    pub fn finish(self) -> io::Result<AtomicFile> {
        match self {}
    }
}

impl Packer {
    pub fn new(_: &[Field]) -> Packer {
        Packer
    }

    pub fn pack(&self, _: &[Column], _: usize) -> Vec<Packed> {
        Vec::new()
    }
}
