//! The runtime's settings.

/// Declares [`Tuning`] from the names of its fields.
macro_rules! tuning {
    ($($name:ident)*) => {
        /// The runtime's heuristics and shortcuts. Each is the row of that name in `um-aot`'s tuning table,
        /// which gives its meaning, its default and the range that the runtime can take. A switch is 0 or 1.
        #[derive(Clone, Copy, Debug)]
        #[repr(C)]
        #[allow(missing_docs, reason = "the table has them")]
        pub struct Tuning {
            $(pub $name: u32,)*
        }

        impl Tuning {
            /// Asks `value_of` for each field, by its name.
            pub fn from_fn(mut value_of: impl FnMut(&str) -> u32) -> Tuning {
                Tuning { $($name: value_of(stringify!($name)),)* }
            }
        }
    };
}

tuning! {
    fast_dispatch map_image retry_jumps sources_remembered
    source_memo freezing in_place platters_per_step_in_place huge_pages
    small_page_bytes huge_page_bytes prefaulting bytes_to_prefault prefault_lead_bytes
    mapping_stride_bytes block_units blocks_per_ring largest_block_units block_sampling
    misses_per_new_block wide_hole_units narrow_holes units_for_narrow_holes sweep_divisor
    merge_divisor gaps_tried discarding always_written_bytes pages_per_present_page
    writes_per_discard slots_per_growth slots_for_huge_pages restored_slots restored_free_units
    slots_per_far_use widened_slots
}
