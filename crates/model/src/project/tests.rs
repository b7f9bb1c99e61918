use std::fs;
use std::path::{Path, PathBuf};

use crate::{Engine, EntryKind, Error, LoadOptions, Model};

const MANIFEST: &str = "[package]\nname = \"p\"\n";

/// The package `p`, from the names and texts of its modules. The first is the entry file.
fn package(modules: &[(&str, &str)]) -> Model {
    let path = |name| PathBuf::from(format!("src/p/{name}.gcl"));
    let files = modules.iter().map(|&(name, text)| (path(name), text.to_owned()));
    let files = files.chain([("graphcal.toml".into(), MANIFEST.to_owned())]);
    Model::from_files(path(modules[0].0), files, &LoadOptions::default()).unwrap()
}

fn write(folder: &Path, files: &[(&str, &str)]) {
    for (path, text) in files {
        fs::create_dir_all(folder.join(path).parent().unwrap()).unwrap();
        fs::write(folder.join(path), text).unwrap();
    }
}

fn code(result: Result<Model, Error>) -> String {
    result.unwrap_err().diagnostics()[0].code.clone()
}

#[test]
fn output_lists_imports_then_shared_values_then_the_entry_then_fresh_instances() {
    let main = "include p.fresh(n: 2).{ out as picked }; include p.shared(); node own: Int = 1;
        import p.consts; assert mine = true;";
    let shared = "import p.deep; pub node b: Int = 1; param a: Int = 2; pub const node z: Int = 3;
        node hidden: Int = 4; assert of_shared = true;";
    let fresh = "node out: Int = @n; param n: Int; const node k: Int = 1; assert of_fresh = true;";
    let consts = "pub const node y: Int = 1; pub const node x: Int = 2; assert of_consts = true;";
    let deep = "assert of_deep = true;";
    let modules =
        [("main", main), ("shared", shared), ("fresh", fresh), ("consts", consts), ("deep", deep)];
    let result = package(&modules).evaluate(Engine::Interpreter).unwrap();
    let listed = |kind| {
        result.entries.iter().filter(|it| it.kind == kind).map(|it| &*it.name).collect::<Vec<_>>()
    };
    let names: Vec<_> = result.entries.iter().map(|entry| &*entry.name).collect();
    assert_eq!(names, ["x", "y", "z", "a", "b", "own", "k", "n", "out", "picked"]);
    assert_eq!(listed(EntryKind::Param), ["a", "b", "n"]);
    let asserts: Vec<_> = result.assertions.iter().map(|assert| &*assert.name).collect();
    assert_eq!(asserts, ["of_deep", "of_shared", "of_consts", "mine", "of_fresh"]);
}

#[test]
fn sampling_varies_the_params_of_real_instances_only() {
    let param = "param x: Length(min: 1.0 m, max: 2.0 m) = 1.5 m; param n: Int = 1;";
    let main = "include p.a() as site; include p.b(n: 2) as tank; import p.c;
        node y: Length = @site.x + @tank.x;";
    let model = package(&[("main", main), ("a", param), ("b", param), ("c", param)]);
    let params = model.independent_params().map(|id| &*model.graph()[id].qualified);
    assert_eq!(params.collect::<Vec<_>>(), ["site.x", "site.n", "tank.x"]);
    let varied = crate::laws::Draws::new(&model, &[]).unwrap().varied;
    let drawn = varied.iter().map(|varied| &*varied.draws[0].leaf.name);
    assert_eq!(drawn.collect::<Vec<_>>(), ["site.x", "tank.x"]);
}

#[test]
fn a_long_chain_of_files_loads() {
    let texts: Vec<_> = (0..2000)
        .map(|at| {
            let text = format!("import p.m{} as m; pub const node k: Int = @m.k + 1;", at + 1);
            (format!("m{at}"), text)
        })
        .collect();
    let mut modules: Vec<_> = texts.iter().map(|(name, text)| (&**name, &**text)).collect();
    modules.push(("m2000", "pub const node k: Int = 0;"));
    let result = package(&modules).evaluate(Engine::Interpreter).unwrap();
    assert_eq!(result.to_text(), "m.k = 1999\nk   = 2000\n");
}

#[test]
fn the_files_of_a_model_rebuild_it_without_the_disk() {
    let folder = tempfile::tempdir().unwrap();
    let main = ("src/p/main.gcl", "import p.{ k };");
    let library = ("src/p.gcl", "pub const node k: Int = 7;");
    write(folder.path(), &[("graphcal.toml", MANIFEST), main, library, ("src/p/unused.gcl", "")]);
    let model = Model::from_file(folder.path().join(main.0), &LoadOptions::default()).unwrap();
    drop(folder);
    let files: Vec<_> = model.files().map(|(path, text)| (path.into(), text.into())).collect();
    assert_eq!(files.len(), 3);
    let entry = model.files().next().unwrap().0;
    let again = Model::from_files(entry, files, &LoadOptions::default()).unwrap();
    assert_eq!(again.evaluate(Engine::Interpreter).unwrap().to_text(), "k = 7\n");
}

#[test]
fn a_given_root_wins_over_a_nearer_manifest() {
    let folder = tempfile::tempdir().unwrap();
    let (main, library) = (("src/p/main.gcl", "import p.lib;"), ("src/p/lib.gcl", ""));
    let nearer = ("src/graphcal.toml", "[package]\nname = \"other\"");
    write(folder.path(), &[("graphcal.toml", MANIFEST), nearer, main, library]);
    let load = |root| {
        Model::from_file(folder.path().join(main.0), &LoadOptions { root, ..Default::default() })
    };
    assert_eq!(code(load(None)), "M017");
    assert_eq!(load(Some(folder.path().into())).unwrap().files().count(), 3);
}

#[cfg(unix)]
#[test]
fn links_cannot_leave_the_root() {
    let folder = tempfile::tempdir().unwrap();
    let at = |path| folder.path().join(path);
    let main = ("root/src/p/main.gcl", "import p.lib;");
    write(
        folder.path(),
        &[("root/graphcal.toml", MANIFEST), main, ("out.gcl", ""), ("root/in.gcl", "")],
    );
    let load = || Model::from_file(at(main.0), &LoadOptions::default());
    std::os::unix::fs::symlink(at("out.gcl"), at("root/src/p/lib.gcl")).unwrap();
    assert_eq!(code(load()), "M008");
    fs::remove_file(at("root/src/p/lib.gcl")).unwrap();
    std::os::unix::fs::symlink(at("root/in.gcl"), at("root/src/p/lib.gcl")).unwrap();
    load().unwrap();
}

#[cfg(unix)]
#[test]
fn linked_folders_and_manifests_cannot_leave_the_root() {
    for (link, target) in [
        ("root/src/p/parts", "out/p/parts"),
        ("root/src/p", "out/p"),
        ("root/src", "out"),
        ("root/graphcal.toml", "graphcal.toml"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let at = |path: &str| folder.path().join(path);
        let main = "import p.parts.lib;";
        let files = [
            ("graphcal.toml", MANIFEST),
            ("out/p/main.gcl", main),
            ("out/p/parts/lib.gcl", ""),
            ("root/graphcal.toml", MANIFEST),
            ("root/src/p/main.gcl", main),
            ("root/src/p/parts/lib.gcl", ""),
        ];
        write(folder.path(), &files);
        let options = LoadOptions::default().with_root(Some(at("root")));
        let load = || Model::from_file(at("root/src/p/main.gcl"), &options);
        load().unwrap();
        fs::rename(at(link), at("moved")).unwrap();
        std::os::unix::fs::symlink(at(target), at(link)).unwrap();
        // An entry file that is not under the source folder stands alone, and can import nothing.
        assert_eq!(code(load()), if link == "root/src/p" { "M017" } else { "M008" }, "{link}");
    }
}

#[test]
fn the_source_folder_cannot_leave_the_root() {
    let folder = tempfile::tempdir().unwrap();
    let at = |path| folder.path().join(path);
    write(folder.path(), &[("out/p/main.gcl", "import p.lib;"), ("out/p/lib.gcl", "")]);
    for source_dir in ["../out".into(), at("out")] {
        let manifest = format!("{MANIFEST}source_dir = '{}'", source_dir.display());
        write(folder.path(), &[("root/graphcal.toml", &manifest)]);
        let options = LoadOptions::default().with_root(Some(at("root")));
        assert_eq!(code(Model::from_file(at("out/p/main.gcl"), &options)), "M008");
    }
}

#[test]
fn bad_manifests_are_refused() {
    for (manifest, cause) in [
        ("", "package"),
        ("[package]\n", "name"),
        ("[package\n", "table"),
        ("[package]\nname = \"Plant\"\n", "no package name"),
        ("[package]\nname = \"p\"\n[dependencies]\nq = \"1\"\n", "[dependencies]"),
        ("[package]\nname = \"p\"\n[dependencies.q]\ngit = \"x\"\n", "[dependencies]"),
    ] {
        let files = [("graphcal.toml".into(), manifest.into()), ("a.gcl".into(), String::new())];
        let error = Model::from_files("a.gcl", files, &LoadOptions::default()).unwrap_err();
        let found = &error.diagnostics()[0];
        assert!(found.code == "M015" && found.message.contains(cause), "{error}");
    }
}

#[test]
fn a_lock_file_is_refused() {
    let files = [("graphcal.toml", MANIFEST), ("graphcal.lock", ""), ("a.gcl", "")];
    let files = files.map(|(path, text)| (path.into(), text.to_owned()));
    let error = Model::from_files("a.gcl", files, &LoadOptions::default()).unwrap_err();
    assert!(error.to_string().contains("`graphcal.lock` is not supported"), "{error}");
}

#[test]
fn paths_are_shown_as_people_write_them() {
    let here = std::fs::canonicalize(".").unwrap();
    assert_eq!(super::shown_path(&here.join("a.gcl")), "a.gcl");
    assert_eq!(super::shown_path(r"\\?\Q:\a\b.gcl".as_ref()), r"Q:\a\b.gcl");
    assert_eq!(super::shown_path(r"\\?\UNC\server\share\b.gcl".as_ref()), r"\\server\share\b.gcl");
}
