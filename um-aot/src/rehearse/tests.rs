//! Whole rehearsals of short programs: why each ends, and what it brings back.

use um_isa::Offset;

use super::{Ending, Rehearsal, rehearse};
use crate::Options;
use crate::profile::Note;

fn rehearsal(text: &str, training: Option<&[u8]>) -> Rehearsal {
    let image = um_isa::assemble(text).unwrap().into_platters();
    let options = Options { training: training.map(Vec::from), ..Options::default() };
    let rehearsal = rehearse(&image.into(), &options, |_| {});
    assert!(rehearsal.outcome.setback.is_none(), "{:?}", rehearsal.outcome.setback);
    rehearsal
}

#[test]
fn it_ends_for_the_right_reason() {
    for (text, training, ending) in [
        ("halt", None, Ending::Halted),
        ("div r1, r1, r0", None, Ending::Failed),
        ("in r1\n halt", None, Ending::WantedInput),
        ("in r1\n in r1\n halt", Some(&b"a"[..]), Ending::Halted),
        ("again: inc r1\n jump again", None, Ending::OutOfSteps),
        ("set r1, 200_000_000\n alloc r1, r1\n halt", None, Ending::OutOfMemory),
    ] {
        assert!(rehearsal(text, training).outcome.ending == ending, "{text}");
    }
}

#[test]
fn it_brings_back_each_image_with_its_own_profile() {
    let images = rehearsal(
        "        const r1, 1000
         count:  dec r1
                 jnz r1, count
                 const r3, 2
                 alloc r2, r3
                 set r4, {halt}
                 const r3, 1
                 amend r2, r3, r4
                 load r2, r3",
        None,
    )
    .images;
    let [own, loaded] = &images[..] else { panic!("{} images", images.len()) };
    assert!(own.profile.edges.iter().any(|edge| (edge.target, edge.count) == (1, 999)));
    assert!(
        own.profile.notes.has(Offset(own.profile.platters.len() as u32 - 1), Note::LoadedImage)
    );
    assert_eq!(*loaded.profile.platters, [0, 7 << 28]);
    let starts = loaded.profile.starts.iter().map(|start| (start.finger, start.count));
    assert!(starts.eq([(1, 1)]) && loaded.profile.edges.is_empty());
}
