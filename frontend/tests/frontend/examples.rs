//! The programs in `examples/extensions` print what their `.out` files hold.

use std::fs;
use std::path::Path;

use tigerc_frontend::Dialect;

use crate::support::{dialect, module_of, run};

#[test]
fn examples_print_their_expected_output() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/extensions");
    let extended = ["accounts", "closures", "generics"].map(|name| (name, Dialect::Extended));
    for (name, language) in extended.into_iter().chain([("epita/greeting", Dialect::Epita)]) {
        let path = folder.join(name).with_extension("tig");
        let module = module_of(path.to_str().unwrap(), fs::read(&path).unwrap(), &dialect(language));
        assert_eq!(
            run(&module, "").output,
            fs::read_to_string(path.with_extension("out")).unwrap(),
            "{name}"
        );
    }
}
