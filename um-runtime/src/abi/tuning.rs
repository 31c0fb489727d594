//! The runtime's settings.

/// The runtime's shortcuts and limits. Each is the row of that name in `um-aot`'s tuning table, which gives
/// its meaning, its default and the range that the runtime can take. A switch is 0 or 1.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
#[allow(missing_docs, reason = "the table has them")]
pub struct Tuning {
    pub fast_dispatch: u32,
    pub map_image: u32,
    pub retry_jumps: u32,
    pub source_memo: u32,
    pub sources_remembered: u32,
    pub freezing: u32,
    pub in_place: u32,
    pub platters_per_step_in_place: u32,
    pub huge_pages: u32,
    pub prefaulting: u32,
    pub bytes_to_prefault: u32,
    pub block_units: u32,
    pub blocks_per_ring: u32,
    pub block_sampling: u32,
    pub narrow_holes: u32,
    pub units_for_narrow_holes: u32,
    pub discarding: u32,
    pub always_written_bytes: u32,
    pub slots_per_growth: u32,
    pub restored_slots: u32,
    pub restored_free_units: u32,
    pub slots_per_far_use: u32,
    pub widened_slots: u32,
}
