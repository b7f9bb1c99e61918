//! The options of the commands that ask a model a question.

use std::path::PathBuf;

use super::setting::settings;
use super::{Form, parse};

settings! {
    /// What a study asks of its model. Each command reads the options that it has as flags.
    question: Question {
        /// A param, element or field that may move (repeatable) [default: those with both bounds and no law, fixed mark or --set]
        free: Vec<String> = parse::name, Form::Repeated("NAME"), General, Question;
        /// The node to make as small as possible; two objectives give their trade-off
        minimize: Vec<String> = parse::name, Form::Repeated("NODE"), General, Question;
        /// The node to make as large as possible
        maximize: Vec<String> = parse::name, Form::Repeated("NODE"), General, Question;
        /// A value that a node must have, such as 'margin = 0.0 kg' (repeatable)
        target: Vec<String> = parse::name, Form::Pairs("NODE=EXPR", "="), General, Question;
        /// The table of measurements; its other columns set params, as for --cases
        data: PathBuf = parse::plain, Form::Path("FILE"), General, Question;
        /// The sheet to read, if the table is a workbook
        sheet: String = parse::plain, Form::One("NAME"), General, Question;
        /// A node to match to the column of its name, or to another (repeatable)
        r#match: Vec<String> = parse::name, Form::Pairs("NODE[=COLUMN]", "="), General, Question;
        /// The column of standard uncertainties that weights a matched node (repeatable)
        uncertainty: Vec<String> = parse::name, Form::Pairs("[NODE=]COLUMN", "="), General, Question;
        /// An assertion whose failure rate is wanted (repeatable) [default: all]
        assert: Vec<String> = parse::name, Form::Repeated("NAME"), General, Question;
        /// The relative standard error at which an estimate stops [default: 0.02]
        precision: f64 = parse::fraction, Form::One("SHARE"), General, Question;
        /// The most evaluations for one estimate, after the search for its regions [default: a minute or two of work]
        max_evaluations: u64 = parse::count, Form::One("N"), General, Question;
    }
}
