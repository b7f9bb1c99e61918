//! The flags that each question takes from the library's study, and its examples.

use gcl_api::Study;

use crate::flags::{chosen, flatten, read};

/// What every question takes.
const SHARED: &[(&str, &str)] =
    &[("seed", ""), ("threads", ""), ("engine", ""), ("report", ""), ("format", "")];
const STARTS: (&str, &str) =
    ("seed", "Selects the further starts; equal seeds give equal results [default: 0]");
const SAVED_POINT: (&str, &str) = ("save", "Write the answer as a file for --input");

macro_rules! flags {
    ($($Flags:ident: $own:expr;)*) => {$(
        pub struct $Flags(pub Study);
        flatten!($Flags, chosen(&[&$own[..], SHARED].concat()));
    )*};
}

flags! {
    Budget: [
        ("output", "A quantity to give the budget of (repeatable) [default: the nodes that no other node uses]"),
        ("all_outputs", "Give the budget of every quantity"),
        ("coverage", "The probability that the expanded uncertainty covers [default: 0.95]"),
        ("vary", ""),
        ("correlate", ""),
        ("samples", "How many samples check the budget [default: a million, or fewer of a slow model]"),
        ("method", ""),
    ];
    Compare: [
        ("samples", "How many pairs of samples to take [default: 100000]"),
        ("output", "A number to give the differences of (repeatable) [default: every node]"),
        ("vary", ""),
        ("correlate", ""),
    ];
    Optimize: [("minimize", ""), ("maximize", ""), ("free", ""), SAVED_POINT, STARTS];
    Reliability: [
        ("assert", ""),
        ("precision", ""),
        ("max_fail_rate", "Succeed if the upper end of the interval of any failure is at most this, such as 1e-9"),
        ("vary", ""),
        ("correlate", ""),
        ("max_evaluations", ""),
    ];
    Seek: [("target", ""), ("free", ""), SAVED_POINT, STARTS];
    Fit: [
        ("data", ""),
        ("match", ""),
        ("free", ""),
        ("uncertainty", ""),
        ("sheet", ""),
        ("coverage", "The probability of each interval [default: 0.95]"),
        ("save", "Write the fit as a study, for 'graphcal sample --study'"),
        STARTS,
    ];
}

pub const BUDGET: &str = "\
The inputs are those that sample would draw. Any law takes `dof:` for its degrees of freedom.
The exit code is 0 for a budget, 1 if a value or a derivative is missing, and 2 for a bad model or option.

Examples:
  graphcal budget gauge.gcl
  graphcal budget --study gauge.toml --output length --coverage 0.99 --report budget.html";

pub const OPTIMIZE: &str = "\
Every assertion must hold and no node may fail. For a param named by --free, --set gives the start.
The exit code is 0 for an optimum, 1 if the problem is infeasible or the search stalls, and 2 for a bad model or option.

Examples:
  graphcal optimize wing.gcl --minimize mass --save best.json
  graphcal optimize wing.gcl --minimize mass --free span --free chord
  graphcal optimize wing.gcl --minimize mass --maximize speed --report front.html";

pub const SEEK: &str = "\
There must be as many free numbers as targets. Assertions are reported, and do not steer the search.
The exit code is 0 for a solution, 1 for none, and 2 for a bad model or option.

Examples:
  graphcal seek wing.gcl --free range --target 'margin = 0.0 kg'
  graphcal seek pump.gcl --free speed --free bore --target 'flow = 12.0 L/s' --target 'head = @needed'";

pub const FIT: &str = "\
The fit starts from the defaults of the free params, or from --set, and stays within their bounds.
The exit code is 0 if it converges, 1 if not, and 2 for a bad model, table or option.

Examples:
  graphcal fit pump.gcl --data test.csv --free shutoff --free droop --match head
  graphcal fit pump.gcl --data test.xlsx --free droop --match head=measured --uncertainty error --save fit.toml
  graphcal sample --study fit.toml";

pub const RELIABILITY: &str = "\
The inputs are those that sample would draw. An assertion that cannot be evaluated counts as failed.
The exit code is 0 if the method vouches for every figure or the gate passes, 1 if not, and 2 for a bad model or option.

Examples:
  graphcal reliability column.gcl
  graphcal reliability column.gcl --assert stands --precision 0.005 --report column.html
  graphcal reliability --study column.toml --max-fail-rate 1e-9";

pub const COMPARE: &str = "\
FILE is the new model. --set and --input change it alone; --set-old changes the old one, and a study's values change both.
The exit code is 0 if no assertion is significantly worse, 1 if one is, and 2 for a bad model or option.

Examples:
  graphcal compare old/column.gcl column.gcl --report changes.html
  graphcal compare column.gcl column.gcl --set 'depth = 280.0 mm' -n 1e6";
