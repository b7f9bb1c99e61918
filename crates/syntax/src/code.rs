//! The codes of diagnostics. `docs/diagnostics.md` says what each means.

macro_rules! codes {
    ($($code:ident)*) => {
        /// The kind of a problem, shown as `graphcal::P001`. A released code keeps its meaning.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code {
            /// A problem that is shown without a code.
            Uncoded,
            $($code,)*
        }

        impl Code {
            /// The code as it is shown; empty for [`Code::Uncoded`].
            pub fn as_str(self) -> &'static str {
                match self {
                    Code::Uncoded => "",
                    $(Code::$code => stringify!($code),)*
                }
            }
        }
    };
}

codes! {
    P001 P002 P003 P004 P005 P006 P007 P008 P009 P010 P011 P012 P013 P014 P020
    N001 N002 N003 N004 N005 N006
    D001 D002 D003 D004 D005 D006 D007 D008 D009 D010 D011 D012 D013 D014
    S002 S003 S004 S005 S006 S007 S008
    I001 I002 I003 I004 I005 I006 I007 I009 I010
    C001 C002 C003 C004 C005 C006
    G001 G002 G003 G004 G005 G006
    A003 A004 A005 A006 A007 A008 A009 A010 A011 A012 A013 A014 A015 A016
    L001 L002 L003
    M000 M001 M002 M003 M005 M008 M009 M010 M013 M014 M015 M016 M017 M018 M020
    V001 V002 V003 V004 V005 V006
    O001 O002 O003
    T001 T002
    E001
    X001
}
