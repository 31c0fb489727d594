//! The image reader's proofs of failure agree with the oracle.

use um_isa::Image;
use um_ref::End;

#[test]
fn text_of_whole_platters_is_refused_only_if_it_fails_silently() {
    let mut random = fastrand::Rng::with_seed(2006);
    let (mut refused, mut accepted) = (0, 0);
    for _ in 0..20_000 {
        let length = random.usize(1..12);
        let platters: Vec<u32> = (0..length)
            .map(|_| u32::from_be_bytes([(); 4].map(|()| random.u8(b' '..=b'~'))))
            .collect();
        let image = Image::from_platters(platters).unwrap();
        if Image::from_bytes(&image.to_bytes()).is_ok() {
            accepted += 1;
        } else {
            refused += 1;
            let outcome = um_ref::run(&image, b"", 1000);
            assert!(
                matches!(outcome.end, End::Failed(_)) && outcome.output.is_empty(),
                "{image:?}"
            );
        }
    }
    assert!(refused > 1000 && accepted > 1000, "{refused} refused, {accepted} accepted");
}
