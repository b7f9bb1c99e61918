//! When to stop running hopeful code first, for a model whose numbers are often unusual.

/// What a disappointment weighs against one run that goes well.
const WEIGHT: u32 = 4;

/// From this much doubt on, so many runs are left to the careful code.
const LIMIT: u32 = 16;
const PAUSE: u32 = 256;

#[derive(Default)]
pub struct Doubt {
    level: u32,
    pause: u32,
}

impl Doubt {
    /// Counts a run, and tells whether it should try the hopeful code.
    #[inline]
    pub fn hopes(&mut self) -> bool {
        let hopes = self.pause == 0;
        let count = if hopes { &mut self.level } else { &mut self.pause };
        *count = count.saturating_sub(1);
        hopes
    }

    /// Notes that the hopeful code ran in vain.
    pub fn disappoint(&mut self) {
        self.level = LIMIT.min(self.level + WEIGHT);
        self.pause = if self.level == LIMIT { PAUSE } else { 0 };
    }
}
