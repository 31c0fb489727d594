//! Which files are images, and which are refused as mistakes.

use um_isa::{Image, ImageError, Mistake};

#[test]
fn platters_are_stored_most_significant_byte_first() {
    let image = Image::from_bytes(&[0xd2, 0, 0, 0x41, 0x70, 0, 0, 1]).unwrap();
    assert_eq!(image.platters(), [0xd200_0041, 0x7000_0001]);
    assert_eq!(image.suspicion(), None);
}

#[test]
fn lengths_are_checked() {
    assert_eq!(Image::from_bytes(&[]), Err(ImageError::Empty));
    assert_eq!(Image::from_bytes(&[0; 6]), Err(ImageError::Ragged(6)));
    assert_eq!(Image::from_bytes(&vec![0; Image::MAX_BYTES + 4]), Err(ImageError::TooLarge));
    assert!(Image::from_platters(vec![0; Image::MAX_PLATTERS]).is_ok());
}

#[test]
fn a_program_that_fails_at_once_is_still_an_image() {
    for platter in [0, 0x5000_0000, 0xe000_0000, 0xfffe_0000, u32::MAX] {
        assert_eq!(Image::from_bytes(&platter.to_be_bytes()).unwrap().suspicion(), None);
    }
}

#[test]
fn text_is_refused_only_if_it_surely_fails() {
    // `l` is Not-And, `S` is Division, and `p` is Halt.
    for text in ["let a=1;", "Sandp..."] {
        assert_eq!(Image::from_bytes(text.as_bytes()), Err(ImageError::Mistaken(Mistake::Text)));
    }
    assert_eq!(Image::from_bytes(b"let p=1;").unwrap().suspicion(), Some(Mistake::Text));
}

#[test]
fn text_is_recognised_in_other_encodings() {
    let utf16: Vec<u8> = "\u{feff}print 1".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [&utf16[..], b"\xef\xbb\xbfprint 1;\n", b"// caf\xe9\r\nprint 1;"] {
        assert_eq!(Image::from_bytes(bytes), Err(ImageError::Mistaken(Mistake::Text)));
    }
}

#[test]
fn a_program_may_contain_the_codex_banner() {
    let bytes = [&[0x70, 0, 0, 0][..], b"   UM program follows colon:"].concat();
    assert_eq!(Image::from_bytes(&bytes).unwrap().suspicion(), None);
}
