//! The texts that the editor holds, and places in them or in files on the disk.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gcl_api::ide::{self, Analysis, Buffers};
use lsp_types::{Location, Uri};

use crate::position::{Encoding, Lines};
use crate::uri::Spellings;

/// One version of an open document.
pub struct Document {
    pub uri: Uri,
    pub path: PathBuf,
    pub version: i32,
    pub lines: Arc<Lines>,
}

/// Every open document at one moment. A clone shares the texts.
#[derive(Clone)]
pub struct Documents {
    pub open: BTreeMap<Uri, Arc<Document>>,
    pub encoding: Encoding,
    /// The workspace's folders.
    pub folders: Vec<Uri>,
}

impl Documents {
    /// The same documents as `document` sees them: a file may be open twice, through a link.
    pub fn seen_from(&self, document: &Document) -> Documents {
        let mut seen = self.clone();
        seen.open.retain(|uri, other| *uri == document.uri || other.path != document.path);
        seen
    }

    pub fn at(&self, path: &Path) -> Option<&Document> {
        self.open.values().find(|it| it.path == path).map(|it| &**it)
    }

    pub fn buffers(&self) -> Buffers {
        self.open.values().map(|it| (it.path.clone(), it.lines.text().to_owned())).collect()
    }
}

/// Turns the analysis's locations into the protocol's, indexing each file once.
pub struct Places<'a> {
    documents: &'a Documents,
    /// Holds the texts that the offsets refer to; without it they are read from the disk.
    analysis: Option<&'a Analysis>,
    files: HashMap<PathBuf, (Uri, Arc<Lines>)>,
    spellings: OnceCell<Spellings>,
}

impl<'a> Places<'a> {
    pub fn new(documents: &'a Documents, analysis: Option<&'a Analysis>) -> Places<'a> {
        Places { documents, analysis, files: HashMap::new(), spellings: OnceCell::new() }
    }

    /// The client's own name for a file, or one that goes through the same links as its names.
    pub fn uri(&self, path: &Path) -> Uri {
        let Documents { open, folders, .. } = self.documents;
        let spellings = || Spellings::new(folders.iter().chain(open.keys()));
        match self.documents.at(path) {
            Some(document) => document.uri.clone(),
            None => self.spellings.get_or_init(spellings).uri(path),
        }
    }

    pub fn locate(&mut self, location: &ide::Location) -> Location {
        let path = &location.path;
        if !self.files.contains_key(path) {
            let lines = self.documents.at(path).map(|it| it.lines.clone()).unwrap_or_else(|| {
                let text = self.analysis.and_then(|it| it.text(path)).map(str::to_owned);
                let text = text.or_else(|| ide::read(path, &Buffers::new()));
                Arc::new(Lines::new(text.unwrap_or_default(), self.documents.encoding))
            });
            self.files.insert(path.clone(), (self.uri(path), lines));
        }
        let (uri, lines) = &self.files[path];
        Location::new(uri.clone(), lines.range(&location.range))
    }
}
