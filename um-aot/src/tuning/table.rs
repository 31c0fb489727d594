//! Every heuristic's parameter, and a switch for every pass and shortcut, in the order of the pipeline.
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
    /// Nor does it interpret more than this.
    rehearsal_interpreted_steps: u64 = 150_000_000, [1..=10_000_000_000];
    /// Nor does it hold more bytes of arrays than this.
    rehearsal_bytes: u64 = 448 << 20, [1 << 20..=4 << 30];
    /// In an image that can load no other, it ends after this many steps with no new instruction.
    idle_steps: u64 = 3_000_000, [1..=100_000_000];
    /// The same, once training input has been used up, or if the image patches its code.
    trained_idle_steps: u64 = 300_000_000, [1..=1_000_000_000];
    /// It waits this many steps longer for each platter that may be part of a packed program.
    idle_steps_per_platter: u64 = 3000, [0..=10_000];
    /// The most steps that all such platters add.
    idle_steps_for_payload: u64 = 1_000_000_000, [0..=2_000_000_000];
    /// Steps taken on made-up input after the first Input, for a profile of what follows.
    steps_past_input: u64 = 1_000_000, [1..=100_000_000];
    /// A jump is taken to stay in its image if its array's register was zeroed this few instructions before.
    zeroing_distance: usize = 4, [0..=16];
    /// The rehearsal translates an image each time that it has interpreted this many steps of it.
    rehearsal_interval: u64 = 4_000_000, [100..=100_000_000];
    /// It waits this many steps longer for each platter of the image's native code.
    rehearsal_interval_per_platter: u64 = 100, [0..=1000];
    /// It translates the blocks that have run this often.
    rehearsal_threshold: u64 = 100, [1..=1000];
    /// Native code runs this many steps between two looks at whether the rehearsal should end.
    native_slice: u32 = 1_000_000, [100..=10_000_000];
    /// The same for the interpreter.
    interpreted_slice: u64 = 250_000, [100..=1_000_000];

    // The profile.

    /// The most targets that are told apart for one jump.
    targets_per_jump: u8 = 64, [1..=255];
    /// The most offsets at which one image is seen to start.
    starts_per_image: usize = 64, [1..=256];
    /// The most instructions kept to recognise an image by, while it is profiled.
    samples_per_image: usize = 64, [2..=256];
    /// The registers are sampled at a jump backwards once it has been taken this often.
    jumps_before_sampling: u64 = 32, [1..=100];

    // Identifiers. No range lets the search for a dependence go less far than by default.

    /// A program is worth fast identifiers if it allocates once in this many steps.
    steps_per_allocation: u64 = 250, [10..=1000];
    /// It must also allocate this often in all.
    least_allocations: u64 = 500, [100..=2000];
    /// Only this many images, the first of a run, may get fast identifiers.
    images_to_examine: usize = 8, [1..=16];
    /// The look ahead takes this many steps up to the first Input, or on training input.
    trial_steps: u64 = 4_000_000, [4_000_000..=8_000_000];
    /// It then takes this many on each made-up input.
    trial_steps_per_input: u64 = 500_000, [500_000..=1_000_000];
    /// The same as `trial_steps`, under `--run`, where a user is waiting.
    quick_trial_steps: u64 = 300_000, [300_000..=4_000_000];
    /// The same as `trial_steps_per_input`, under `--run`.
    quick_trial_steps_per_input: u64 = 100_000, [100_000..=500_000];
    /// Made-up input is repeated to this length, for programs that allocate for each word they read.
    trial_input_bytes: usize = 4096, [4096..=65_536];
    /// The most platters that the look ahead holds at once.
    trial_platters: u64 = 4 << 20, [4 << 20..=16 << 20];
    /// Identifiers are followed along all paths if no more instructions than this can be reached.
    code_for_all_paths: usize = 6000, [6000..=20_000];
    /// That is given up after this many visits to instructions and edges.
    visits_for_all_paths: usize = 1 << 21, [1 << 21..=1 << 23];
    /// In any program, an Allocation is followed to the end of its block, for this many instructions.
    allocation_reach: usize = 64, [64..=256];
    /// Beyond that, this many in all are read to see that differences of identifiers are overwritten.
    difference_reads: usize = 1 << 16, [0..=1 << 18];

    // Discovery.

    /// A block that the profile ran this often is hot.
    hot_runs: u64 = 50, [1..=1000];
    /// Under `-Os`, a block is translated if the profile ran it this often.
    runs_for_small_mode: u64 = 32, [1..=1000];
    /// With at most this many instructions, even code that the profile never ran counts as hot.
    small_image: usize = 20_000, [0..=1_000_000];
    /// Data is taken for code if this many platters in a row look like instructions.
    convincing_instructions: usize = 32, [1..=128];
    /// A block is cut at its first Amendment past this length, which is seldom inside a branch.
    long_block: u32 = 768, [1..=1024];
    /// A block is cut at this length in any case.
    longest_block: u32 = 1024, [1..=2048];
    /// Where this many different instructions ran, long blocks that ran once are interpreted, as
    /// that is quicker than paging their code in.
    large_run: usize = 1 << 18, [1..=1 << 30];
    /// The shortest such block.
    shortest_initialiser: u32 = 512, [1..=1024];
    /// How many constants that point into the middle of a block are taken for entries.
    inner_entries: usize = 64, [0..=256];
    /// One more is allowed for every so many blocks.
    blocks_per_inner_entry: usize = 8, [1..=64];
    /// Treat tables of offsets as constants, and make jumps through them switches.
    jump_tables: bool = true, [SWITCH];
    /// This many platters at the head of a jump table may be something else.
    table_slack: usize = 2, [0..=4];
    /// The most entries of one jump table that are treated so.
    cases_per_table: usize = 256, [1..=1024];
    /// The same for all of an image's tables together. Later ones are plain computed jumps.
    cases_per_image: usize = 1 << 18, [1..=1 << 20];
    /// Treat a cell as a constant if it holds a mask or a power of two too large for Orthography.
    constant_cells: bool = true, [SWITCH];
    /// Keep an instruction native though it is patched, by loading it and testing it for each form.
    patches: bool = true, [SWITCH];
    /// The most successors kept for a computed jump.
    successors_per_jump: usize = 16, [1..=64];
    /// The most blocks of a procedure that are searched for its returns, in a small image.
    blocks_per_procedure: usize = 256, [0..=1024];
    /// Assume that the register by which nearly all jumps name array 0 is zero.
    zero_register: bool = true, [SWITCH];
    /// One jump in this many may name it otherwise.
    zero_register_tolerance: usize = 8, [1..=64];
    /// Specialise loops for the constants that their registers are expected to hold.
    constant_registers: bool = true, [SWITCH];
    /// Expect, too, the constants that the profile saw in them at the loop's back edges.
    profiled_registers: bool = true, [SWITCH];
    /// A register's constant is kept only if it is read within about this many blocks.
    constant_reach: usize = 3, [0..=8];
    /// The most instructions that a region takes in without copying any.
    interval_size: u32 = 1500, [1..=4000];

    // Selecting regions.

    /// Interpret short blocks whose jumps go everywhere, if they take most of the time.
    scattering: bool = true, [SWITCH];
    /// There must be this many of them.
    scattering_blocks: usize = 8192, [1..=1 << 20];
    /// None may be longer than this.
    longest_scattering_block: u32 = 32, [1..=1024];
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
    /// The pass that uses what a branch shows of a selection.
    selections: bool = true, [SWITCH];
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
    /// The instructions by which an executable recognises a loaded image.
    probes_per_image: usize = 16, [1..=64];
    /// A larger image has only its hot code translated again for snapshots with sequential identifiers.
    code_for_whole_spare: usize = 200_000, [0..=10_000_000];
    /// Below this many platters, starting threads takes longer than translating.
    platters_for_threads: usize = 5000, [0..=1_000_000];
    /// The most threads that translate.
    threads: usize = 8, [1..=64];

    // Translating while the program runs.

    /// How often a region may be compiled again only because the profile now knows better.
    revisions: u8 = 3, [0..=20];
    /// A round translates this many new edges, so that the hottest code does not wait for the rest.
    edges_per_round: usize = 128, [1..=100_000];
    /// It takes one more for every so many blocks that are translated already.
    blocks_per_extra_edge: usize = 8, [1..=64];
    /// While more code is hot than a round takes on, compile it hastily, and improve it later.
    hasty_tier: bool = true, [SWITCH];
    /// A hasty round wants a block to have run once more for every so many platters that are translated already.
    platters_per_extra_run: usize = 500, [1..=1 << 30];
    /// Hasty code is improved once there has been nothing else to translate for this many milliseconds.
    calm_milliseconds: u64 = 20, [0..=1000];
    /// The fewest regions that a round improves.
    improved_per_round: usize = 64, [1..=1000];
    /// Also translate the hot blocks that native code leaves for, though no profiled jump leads there.
    hot_exits: bool = true, [SWITCH];
    /// Leave most jumps out of the profile of a program that would otherwise spend its time on it.
    throttle: bool = true, [SWITCH];
    /// A block may be translated once it has run this often.
    run_threshold: u64 = 12, [1..=1000];
    /// The same if there is no second core to translate on.
    run_threshold_on_one_core: u64 = 300, [1..=1000];
    /// An image is translated each time that this many steps have been interpreted in such blocks.
    run_interval: u64 = 50_000, [100..=10_000_000];
    /// It waits this many steps longer for each platter of its code, as all of that is linked again.
    run_interval_per_platter: u64 = 8, [0..=1000];
    /// The interval doubles each time that there was nothing new, up to this many times.
    interval_doublings: u32 = 10, [1..=20];
    /// At its end, a run waits for the translation in hand for at most one part in this many of its time.
    final_wait_divisor: u32 = 16, [1..=1000];
    /// The cache is written once there has been nothing to translate for this many milliseconds, since
    /// a signal may end the run at any time.
    quiet_milliseconds: u64 = 250, [0..=10_000];
    /// The most images, and verdicts, that the cache keeps from earlier runs without this one using them.
    unused_images_cached: usize = 32, [0..=256];
    /// The most images that are told apart, here and in a rehearsal.
    images_profiled: usize = 1024, [1..=1024];
    /// The most platters in all of those that were loaded.
    platters_profiled: usize = 16 << 20, [0..=64 << 20];
    /// The most edges in all their profiles.
    edges_profiled: usize = 1 << 20, [0..=1 << 22];
    /// An array is a changed copy of a known image if at most one in this many of its samples differs.
    samples_per_difference: usize = 16, [1..=256];

    // The runtime. `um_runtime::abi::Tuning` carries these rows to it, by their names.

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
    /// The heap starts with this many bytes of ordinary pages, so a small program clears no huge one.
    small_page_bytes: u32 = 256 << 10, [0..=16 << 20];
    /// In a heap of more bytes than this, large arrays get no huge pages, as they may be barely touched.
    huge_page_bytes: u32 = 128 << 20, [0..=256 << 20];
    /// Have a second thread ask the kernel for a growing heap's next pages.
    prefaulting: bool = true, [SWITCH];
    /// It starts when the heap has this many bytes.
    bytes_to_prefault: u32 = 4 << 20, [0..=64 << 20];
    /// It works ahead by the heap's size, up to this many bytes.
    prefault_lead_bytes: u32 = 16 << 20, [2 << 20..=32 << 20];
    /// Mapping waits for that thread, so this many bytes are mapped at once, unless `ulimit` counts them.
    mapping_stride_bytes: u32 = 256 << 20, [2 << 20..=1 << 30];
    /// The fewest heap units in a block of small arrays.
    block_units: u32 = 4096, [128..=8192];
    /// A size class may gain a larger block, up to one part in this many of what it has.
    blocks_per_ring: u32 = 64, [1..=1024];
    /// No block has more units than this, or than `block_units`.
    largest_block_units: u32 = 1 << 15, [0..=1 << 17];
    /// Pass over a block if a sample of its tags shows it nearly full.
    block_sampling: bool = true, [SWITCH];
    /// While a size class is crowded, it gains a block for about every this many that were of no use.
    misses_per_new_block: u32 = 4, [1..=64];
    /// A hole of fewer units is narrow, and is passed over, as finding one takes several Allocations' time.
    wide_hole_units: u32 = 32, [1..=100];
    /// Use narrow holes after all, in a large size class with too few wide ones.
    narrow_holes: bool = true, [SWITCH];
    /// It is large from this many units on.
    units_for_narrow_holes: u32 = 1 << 20, [0..=1 << 24];
    /// Empty blocks are released each time that one part in this many of the heap has been handed out.
    sweep_divisor: u32 = 4, [1..=64];
    /// Gaps are then merged, if one part in this many has been given back.
    merge_divisor: u32 = 32, [1..=256];
    /// How many gaps of about the right size are tried before a surely larger one is split.
    gaps_tried: u32 = 8, [1..=64];
    /// Clear a large array by handing its pages back to the kernel, if few of them were in use.
    discarding: bool = true, [SWITCH];
    /// One of up to this many bytes is always cleared by writing.
    always_written_bytes: u32 = 128 << 10, [0..=16 << 20];
    /// So is a larger one, if one in this many of its pages is present.
    pages_per_present_page: u32 = 16, [0..=128];
    /// Its pages are handed back after at most this many such clearings, to see whether they are still used.
    writes_per_discard: u32 = 256, [0..=4096];
    /// The table of sequential identifiers grows by this many slots, which native code fills by itself.
    slots_per_growth: u32 = 1 << 14, [1..=1 << 16];
    /// With this many slots, it gets huge pages.
    slots_for_huge_pages: u32 = 1 << 17, [1..=1 << 24];
    /// A small snapshot's identifiers get slots up to this number. Higher ones are far: they are searched for.
    restored_slots: u32 = 1 << 16, [1..=1 << 20];
    /// A small snapshot's identifiers stay positions if they leave at most this many heap units free.
    restored_free_units: u32 = 1 << 22, [0..=1 << 23];
    /// One use of a far identifier takes as long as filling this many slots. The table is widened to match.
    slots_per_far_use: u32 = 16, [0..=1 << 20];
    /// It is never widened beyond this many slots.
    widened_slots: u32 = 1 << 24, [0..=1 << 24];
}
