//! A switch for every pass and shortcut, and the limits that the fuzzer must draw to bring them within
//! the reach of a short program, in the order of the pipeline. Any other number is a constant beside its use.
//!
//! A row gives its meaning, name, type, default and range. `--tune` accepts only that range, and the
//! fuzzer draws from it, unless the row is `fixed`. A *step* is one executed UM instruction.

use std::ops::RangeInclusive;

use super::{Row, Setting, rows};

const SWITCH: RangeInclusive<bool> = false..=true;

rows! {
    /// Check the intermediate form after every pass, and make any error in compiling a region fatal.
    verify: bool = cfg!(test), fixed in [SWITCH];

    // The rehearsal.

    /// No rehearsal takes more steps than this.
    rehearsal_steps: u64 = 10_000_000_000, [1..=100_000_000_000];
    /// The rehearsal translates an image each time that it has interpreted this many steps of it.
    rehearsal_interval: u64 = 4_000_000, [100..=100_000_000];
    /// It translates the blocks that have run this often.
    rehearsal_threshold: u64 = 100, [1..=1000];

    // The profile.

    /// The most targets that are told apart for one jump.
    targets_per_jump: u8 = 64, [1..=255];

    // Discovery.

    /// A block that the profile ran this often is hot.
    hot_runs: u64 = 50, [1..=1000];
    /// With at most this many instructions, even code that the profile never ran counts as hot.
    small_image: usize = 20_000, [0..=1_000_000];
    /// A block is cut at this length in any case.
    longest_block: u32 = 1024, [1..=2048];
    /// Treat tables of offsets as constants, and make jumps through them switches.
    jump_tables: bool = true, [SWITCH];
    /// The most entries of one jump table that are treated so.
    cases_per_table: usize = 256, [1..=1024];
    /// The same for all of an image's tables together. Later ones are plain computed jumps.
    cases_per_image: usize = 1 << 18, [1..=1 << 20];
    /// Treat a cell as a constant if it holds a mask or a power of two too large for Orthography.
    constant_cells: bool = true, [SWITCH];
    /// Keep an instruction native though it is patched, by loading it and testing it for each form.
    patches: bool = true, [SWITCH];
    /// Assume that the register by which nearly all jumps name array 0 is zero.
    zero_register: bool = true, [SWITCH];
    /// Specialise loops for the constants that their registers are expected to hold.
    constant_registers: bool = true, [SWITCH];
    /// Expect, too, the constants that the profile saw in them at the loop's back edges.
    profiled_registers: bool = true, [SWITCH];
    /// The most instructions that a region takes in without copying any.
    interval_size: u32 = 1500, [1..=4000];

    // Selecting regions.

    /// Interpret short blocks whose jumps go everywhere, if they take most of the time.
    scattering: bool = true, [SWITCH];
    /// There must be this many of them.
    scattering_blocks: usize = 8192, [1..=1 << 20];
    /// Instructions that a region may copy to close its loop, such as the procedures that it calls.
    loop_copies: u32 = 1600, [0..=8000];
    /// Instructions that a hot region may copy otherwise, by tail duplication.
    hot_copies: u32 = 800, [0..=2000];
    /// The same for a cold region.
    cold_copies: u32 = 60, [0..=300];
    /// A computed jump is tested for at most this many targets.
    predictions: usize = 8, [0..=16];
    /// The most calls that are inlined in one another.
    inlining_depth: usize = 4, [0..=8];

    // Lifting.

    /// Check a frame once for all its slots, and expect a loop to restore its stack pointer.
    frames: bool = true, [SWITCH];
    /// Guess that a frame's slots all exist and that no pointer reaches them, and compile a twin that does not.
    guesses: bool = true, [SWITCH];
    /// Check an array once, for the highest constant offset that a block uses.
    merged_checks: bool = true, [SWITCH];
    /// Instructions read beyond an exit, to find registers that need not be set there.
    lookahead: usize = 24, [0..=100];
    /// A jump table this short is tested case by case.
    short_table: usize = 4, [0..=16];

    // The passes.

    /// The pass that drops what nothing needs.
    dead_code: bool = true, [SWITCH];
    /// The pass that drops stores to slots which are overwritten.
    dead_stores: bool = true, [SWITCH];
    /// The pass that makes one vector move of stores that copy neighbouring platters.
    store_merging: bool = true, [SWITCH];
    /// The pass that recovers comparisons from branches and sign bits.
    comparisons: bool = true, [SWITCH];
    /// The pass that turns short branches into conditional moves.
    if_conversion: bool = true, [SWITCH];
    /// A branch whose rarer way has less than this share is left to the processor's predictor.
    unpredictable_share: f32 = 0.12, [0.0..=0.5];
    /// The most operations in both ways together.
    converted_operations: usize = 8, [0..=32];
    /// The loop passes skip a loop with fewer iterations than this.
    iterations_to_optimise: f32 = 1.5, [0.0..=10.0];
    /// The pass that keeps a loop's slots in registers.
    promotion: bool = true, [SWITCH];
    /// The most slots that a loop both changes and keeps in registers.
    promoted_slots: usize = 8, [0..=32];
    /// The pass that moves invariant code out of loops.
    hoisting: bool = true, [SWITCH];
    /// The pass that makes loops which copy or fill platters do so with vector moves.
    vectorisation: bool = true, [SWITCH];
    /// It does so when the loop has at least this many iterations to go.
    shortest_vector_loop: u32 = 8, [1..=64];
    /// It does no more iterations than this at once, as they cannot be interrupted.
    longest_vector_loop: u32 = 1 << 26, [1..=1 << 26];
    /// The pass that replaces a counted loop's checks by one before it.
    bounds_checks: bool = true, [SWITCH];
    /// With fewer iterations than this, the check before the loop costs more than it saves.
    iterations_to_predicate: f32 = 4.0, [0.0..=20.0];
    /// The pass that stops a loop from carrying what only its first exits would see.
    leftovers: bool = true, [SWITCH];
    /// The pass that takes the safepoint out of a counted loop.
    safepoints: bool = true, [SWITCH];
    /// Such a loop is left, and entered again, after this many iterations.
    strip: u32 = 1 << 14, [1..=1 << 14];
    /// The pass that leaves out a new array's needless zeros, and batches the tests for room.
    allocations: bool = true, [SWITCH];
    /// The most heap units reserved at once. Larger batches would fit too few of the heap's holes.
    batch_units: u32 = 8, [0..=32];
    /// The pass that moves arithmetic into the exits that alone need it.
    sinking: bool = true, [SWITCH];
    /// It moves arithmetic onto rare jumps within the region, too.
    sinking_to_jumps: bool = true, [SWITCH];

    // Emitting and linking.

    /// Registers that a loop's parameters must leave for everything else.
    working_registers: usize = 2, [1..=10];
    /// Output is inline where it runs this often for each time that the region is entered.
    inline_output: f32 = 2.0, [0.0..=10_000.0];
    /// An Abandonment prefetches the heap this many bytes lower down, or not at all for 0. A
    /// collector walks its list from the newest array to the oldest, and would wait for each link.
    prefetch_bytes: u32 = 2048, [0..=65_536];
    /// A larger image has only its hot code translated again for snapshots with sequential identifiers.
    code_for_whole_spare: usize = 200_000, [0..=10_000_000];
    /// Below this many platters, starting threads takes longer than translating.
    platters_for_threads: usize = 5000, [0..=1_000_000];

    // Translating while the program runs.

    /// A round translates this many new edges, so that the hottest code does not wait for the rest.
    edges_per_round: usize = 128, [1..=100_000];
    /// While more code is hot than a round takes on, compile it hastily, and improve it later.
    hasty_tier: bool = true, [SWITCH];
    /// Also translate the hot blocks that native code leaves for, though no profiled jump leads there.
    hot_exits: bool = true, [SWITCH];
    /// Leave most jumps out of the profile of a program that would otherwise spend its time on it.
    throttle: bool = true, [SWITCH];
    /// A block may be translated once it has run this often.
    run_threshold: u64 = 12, [1..=1000];
    /// An image is translated each time that this many steps have been interpreted in such blocks.
    run_interval: u64 = 50_000, [100..=10_000_000];
    /// The most images that are told apart, here and in a rehearsal.
    images_profiled: usize = 1024, [1..=1024];
    /// The most edges in all their profiles.
    edges_profiled: usize = 1 << 20, [0..=1 << 22];

    // The runtime. `um_runtime::abi::Tuning` carries these rows to it.

    /// Interpret the common operators in a loop of assembly.
    fast_dispatch: bool = true, [SWITCH];
    /// Map an executable's image as array 0, rather than copy it.
    map_image: bool = true, [SWITCH];
    /// A region that does not fit array 0 is compared again after this many jumps to it.
    retry_jumps: u32 = 1000, [0..=65_535];
    /// Remember which image a loaded array was, rather than search for it each time.
    source_memo: bool = true, [SWITCH];
    /// The most arrays that this is remembered for.
    sources_remembered: u32 = 1536, [1..=1536];
    /// Freeze an array that is loaded often, so that it need not be compared with its native code.
    freezing: bool = true, [SWITCH];
    /// Interpret a large array where it lies, if it would load another before a copy had paid.
    in_place: bool = true, [SWITCH];
    /// One step in place takes as long as copying this many platters.
    platters_per_step_in_place: u32 = 64, [1..=64];
    /// Ask for huge pages for memory that is likely to be touched throughout.
    huge_pages: bool = true, [SWITCH];
    /// Have a second thread ask the kernel for a growing heap's next pages.
    prefaulting: bool = true, [SWITCH];
    /// It starts when the heap has this many bytes.
    bytes_to_prefault: u32 = 4 << 20, [0..=64 << 20];
    /// The fewest heap units in a block of small arrays.
    block_units: u32 = 4096, [128..=8192];
    /// A size class may gain a larger block, up to one part in this many of what it has.
    blocks_per_ring: u32 = 64, [1..=1024];
    /// Pass over a block if a sample of its tags shows it nearly full.
    block_sampling: bool = true, [SWITCH];
    /// Use narrow holes after all, in a large size class with too few wide ones.
    narrow_holes: bool = true, [SWITCH];
    /// It is large from this many units on.
    units_for_narrow_holes: u32 = 1 << 20, [0..=1 << 24];
    /// Clear a large array by handing its pages back to the kernel, if few of them were in use.
    discarding: bool = true, [SWITCH];
    /// One of up to this many bytes is always cleared by writing.
    always_written_bytes: u32 = 128 << 10, [0..=16 << 20];
    /// The table of sequential identifiers grows by this many slots, which native code fills by itself.
    slots_per_growth: u32 = 1 << 14, [1..=1 << 16];
    /// A small snapshot's identifiers get slots up to this number. Higher ones are far: they are searched for.
    restored_slots: u32 = 1 << 16, [1..=1 << 20];
    /// A small snapshot's identifiers stay positions if they leave at most this many heap units free.
    restored_free_units: u32 = 1 << 22, [0..=1 << 23];
    /// One use of a far identifier takes as long as filling this many slots. The table is widened to match.
    slots_per_far_use: u32 = 16, [0..=1 << 20];
    /// It is never widened beyond this many slots.
    widened_slots: u32 = 1 << 24, [0..=1 << 24];
}
