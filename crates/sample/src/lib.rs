//! Laws, designs and streaming statistics for Graphcal.
