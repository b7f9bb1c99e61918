//! The encoding of values in a shard file, as `docs/shards.md` defines it.
//!
//! Every stored type lists its fields in [`record!`](crate::record) or in an implementation of
//! [`Wire`], so a struct's own layout cannot show. Changing such a list needs a new format version.
//! Reading allocates only in proportion to the bytes that it has read.

use std::sync::Arc;

/// A value with a stored form of at least one byte.
pub trait Wire: Sized {
    /// Appends the stored form.
    fn put(&self, out: &mut Vec<u8>);

    /// Reads a value off the front of `bytes`, unless they hold none.
    fn take(bytes: &mut &[u8]) -> Option<Self>;
}

/// Stores a struct as the listed fields, in that order. Fields after the `;` are not stored, and
/// get the given values on reading.
#[macro_export]
macro_rules! record {
    ($type:ty: $($field:tt),+ $(; $($other:ident: $value:expr),+)?) => {
        impl $crate::wire::Wire for $type {
            fn put(&self, out: &mut Vec<u8>) {
                $($crate::wire::Wire::put(&self.$field, out);)+
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: $crate::wire::Wire::take(bytes)?,)+ $($($other: $value,)+)? })
            }
        }
    };
}

/// Stores an enum as the number of its variant, then the listed fields.
#[macro_export]
macro_rules! choice {
    ($type:ty: $($tag:literal => $variant:ident $({ $($field:ident),+ })?),+ $(,)?) => {
        impl $crate::wire::Wire for $type {
            fn put(&self, out: &mut Vec<u8>) {
                match self {
                    $(Self::$variant $({ $($field),+ })? => {
                        out.push($tag);
                        $($($crate::wire::Wire::put($field, out);)+)?
                    })+
                }
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                Some(match *bytes.split_off_first()? {
                    $($tag => Self::$variant $({ $($field: $crate::wire::Wire::take(bytes)?),+ })?,)+
                    _ => return None,
                })
            }
        }
    };
}

/// The stored form of a value.
pub fn bytes_of(value: &impl Wire) -> Vec<u8> {
    let mut out = Vec::new();
    value.put(&mut out);
    out
}

/// The sum of counts that were read, which cannot overflow.
pub(crate) fn total(counts: impl IntoIterator<Item = u64>) -> u128 {
    counts.into_iter().map(u128::from).sum()
}

impl Wire for u64 {
    fn put(&self, out: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let mut value = 0u128;
        for shift in (0..64).step_by(7) {
            let byte = *bytes.split_off_first()?;
            value |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return value.try_into().ok();
            }
        }
        None
    }
}

impl Wire for i64 {
    fn put(&self, out: &mut Vec<u8>) {
        (((self << 1) ^ (self >> 63)) as u64).put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        u64::take(bytes).map(|folded| (folded >> 1) as i64 ^ -((folded & 1) as i64))
    }
}

macro_rules! narrower {
    ($($type:ty as $wide:ty),+) => {$(
        impl Wire for $type {
            fn put(&self, out: &mut Vec<u8>) {
                (*self as $wide).put(out);
            }

            fn take(bytes: &mut &[u8]) -> Option<Self> {
                <$wide>::take(bytes)?.try_into().ok()
            }
        }
    )+};
}

narrower!(u32 as u64, usize as u64, i32 as i64);

impl Wire for bool {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(u8::from(*self));
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        bytes.split_off_first().filter(|&&byte| byte < 2).map(|&byte| byte == 1)
    }
}

impl Wire for f64 {
    fn put(&self, out: &mut Vec<u8>) {
        out.extend(self.to_le_bytes());
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Some(f64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?))
    }
}

fn put_text(text: &str, out: &mut Vec<u8>) {
    text.len().put(out);
    out.extend(text.as_bytes());
}

impl Wire for String {
    fn put(&self, out: &mut Vec<u8>) {
        put_text(self, out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let len = usize::take(bytes)?;
        str::from_utf8(bytes.split_off(..len)?).ok().map(str::to_owned)
    }
}

impl Wire for Arc<str> {
    fn put(&self, out: &mut Vec<u8>) {
        put_text(self, out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        String::take(bytes).map(Arc::from)
    }
}

impl<T: Wire> Wire for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        self.iter().for_each(|value| value.put(out));
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Some(if bool::take(bytes)? { Some(T::take(bytes)?) } else { None })
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        self.iter().for_each(|item| item.put(out));
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        (0..u64::take(bytes)?).map(|_| T::take(bytes)).collect()
    }
}

impl<T: Wire + Copy + Default, const N: usize> Wire for [T; N] {
    fn put(&self, out: &mut Vec<u8>) {
        self.iter().for_each(|item| item.put(out));
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let mut items = [T::default(); N];
        for item in &mut items {
            *item = T::take(bytes)?;
        }
        Some(items)
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Some((A::take(bytes)?, B::take(bytes)?))
    }
}
