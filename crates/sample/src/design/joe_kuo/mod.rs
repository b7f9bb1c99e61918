//! Joe and Kuo's direction numbers for Sobol points. `LICENSE` beside this file gives their terms,
//! and `pack.py` the format of the table.

/// How many dimensions the table has.
pub const DIMENSIONS: usize = 21_201;

static TABLE: &[u8] = include_bytes!("directions.bin");

/// What each bit of a point's index adds to one coordinate. The bits are reversed: the lowest is
/// worth one half.
pub type Directions = [u64; 64];

/// The direction numbers of each dimension in turn.
pub fn dimensions() -> impl Iterator<Item = Directions> {
    let mut position = 0;
    let mut read = move |count: usize| {
        let bytes = TABLE[position / 8..].iter().take(4).rev();
        let word = bytes.fold(0, |word, &byte| word << 8 | u64::from(byte)) >> (position % 8);
        position += count;
        word & ((1 << count) - 1)
    };
    let first = std::array::from_fn(|k| 1 << k);
    std::iter::once(first).chain((1..DIMENSIONS).map(move |_| {
        let polynomial = read(19);
        let degree = polynomial.ilog2() as usize;
        let mut v = [0; 64];
        for (k, v) in v[..degree].iter_mut().enumerate() {
            *v = (read(k) << 1 | 1).reverse_bits() >> (63 - k);
        }
        for k in degree..64 {
            let terms = (1..=degree).filter(|back| polynomial >> (degree - back) & 1 == 1);
            v[k] = terms.fold(v[k - degree] << degree, |sum, back| sum ^ v[k - back]);
        }
        v
    }))
}
