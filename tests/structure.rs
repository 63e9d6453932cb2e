//! The shape of the source, as `docs/architecture.md` describes it.

#![allow(clippy::unwrap_used, clippy::panic)]

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use syn::visit::{self, Visit};
use syn::{Attribute, Item, UseTree, Visibility};

/// The folders of `src`, highest first. A folder may import from its own row and from those below.
const LAYERS: [&[&str]; 8] = [
    &["cli", "internals", "testing"],
    SERVICES,
    &["http", "campaign", "upload"],
    &["client"],
    &[
        "admission",
        "pricing",
        "ledger",
        "analytics",
        "auth",
        "billing",
        "accounts",
    ],
    &["store", "ethereum", "net", "formats"],
    &["config", "runtime"],
    &["model"],
];
/// The folders of the services, which may not import from each other.
const SERVICES: &[&str] = &["sentry", "market", "worker"];

/// A module's path from the crate's root.
type Module = Vec<String>;
type Graph = BTreeMap<String, BTreeSet<String>>;

/// Parses every Rust file in the folders of `src`, except those named `tests` or `testing` and their contents.
fn sources() -> BTreeMap<Module, syn::File> {
    fn walk(folder: &Path, module: &Module, found: &mut BTreeMap<Module, syn::File>) {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap();
            let mut own = module.clone();
            if name != "mod" {
                own.push(name.to_owned());
            }
            if name == "tests" || name == "testing" {
                continue;
            }
            if path.is_dir() {
                walk(&path, &own, found);
            } else if !module.is_empty() && path.extension().unwrap() == "rs" {
                found.insert(
                    own,
                    syn::parse_file(&fs::read_to_string(path).unwrap()).unwrap(),
                );
            }
        }
    }
    let mut found = BTreeMap::new();
    walk(Path::new("src"), &Module::new(), &mut found);
    found
}

/// A visitor that gathers the paths that a file names outside of its tests.
#[derive(Default)]
struct Paths(Vec<Module>);

impl Paths {
    fn add_tree(&mut self, mut prefix: Module, tree: &UseTree) {
        match tree {
            UseTree::Path(path) => {
                prefix.push(path.ident.to_string());
                return self.add_tree(prefix, &path.tree);
            }
            UseTree::Group(group) => {
                for item in &group.items {
                    self.add_tree(prefix.clone(), item);
                }
                return;
            }
            UseTree::Name(name) => prefix.push(name.ident.to_string()),
            UseTree::Rename(rename) => prefix.push(rename.ident.to_string()),
            UseTree::Glob(_) => {}
        }
        self.0.push(prefix);
    }
}

impl Visit<'_> for Paths {
    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        if module.ident != "tests" {
            visit::visit_item_mod(self, module);
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_tree(Module::new(), &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.0.push(
                path.segments
                    .iter()
                    .map(|part| part.ident.to_string())
                    .collect(),
            );
        }
        visit::visit_path(self, path);
    }

    fn visit_visibility(&mut self, _: &Visibility) {}
}

/// Returns, for each file, the files that it imports from.
fn imports() -> Graph {
    let sources = sources();
    let mut graph = Graph::new();
    for (module, file) in &sources {
        let mut paths = Paths::default();
        paths.visit_file(file);
        let targets = graph.entry(module.join("::")).or_default();
        for path in paths.0 {
            let mut target = module.clone();
            for part in path {
                match part.as_str() {
                    "crate" => target.clear(),
                    "super" => drop(target.pop()),
                    "self" => {}
                    _ => target.push(part),
                }
            }
            while !sources.contains_key(&target) {
                assert!(target.pop().is_some(), "{module:?} imports from no file");
            }
            if target != *module {
                targets.insert(target.join("::"));
            }
        }
    }
    graph
}

fn folder_of(file: &str) -> &str {
    file.split("::").next().unwrap()
}

fn layer_of(folder: &str) -> usize {
    let layer = LAYERS.iter().position(|row| row.contains(&folder));
    layer.unwrap_or_else(|| panic!("give src/{folder} a place in LAYERS"))
}

/// Returns the nodes that are on a cycle, or on a path from one cycle to another.
fn tangled(mut graph: Graph) -> Vec<String> {
    loop {
        let before = graph.clone();
        graph.retain(|node, targets| {
            targets.iter().any(|target| before.contains_key(target))
                && before.values().any(|others| others.contains(node))
        });
        if graph.len() == before.len() {
            return graph.into_keys().collect();
        }
    }
}

#[test]
fn imports_point_down_and_no_service_imports_another() {
    let graph = imports();
    assert!(graph["sentry::ingest"].contains("sentry::policy"));
    assert!(graph["sentry::ingest"].contains("ledger"));
    for (file, targets) in &graph {
        for target in targets {
            let from = folder_of(file);
            let to = folder_of(target);
            let crosses_services = from != to && SERVICES.contains(&from) && SERVICES.contains(&to);
            assert!(
                layer_of(from) <= layer_of(to) && !crosses_services,
                "{file} imports {target}"
            );
        }
    }
}

#[test]
fn no_files_or_folders_import_each_other() {
    let files = imports();
    let mut folders = Graph::new();
    for (file, targets) in &files {
        let own = folder_of(file);
        let others = targets
            .iter()
            .map(|target| folder_of(target))
            .filter(|other| *other != own);
        folders
            .entry(own.to_owned())
            .or_default()
            .extend(others.map(str::to_owned));
    }
    assert_eq!(tangled(folders), [""; 0]);
    assert_eq!(tangled(files), [""; 0]);
}

#[test]
fn only_the_client_knows_a_sentrys_routes() {
    #[derive(Default)]
    struct Texts(Vec<String>);
    impl Visit<'_> for Texts {
        fn visit_item_mod(&mut self, _: &syn::ItemMod) {}

        fn visit_attribute(&mut self, _: &Attribute) {}

        fn visit_lit_str(&mut self, text: &syn::LitStr) {
            self.0.push(text.value());
        }

        fn visit_macro(&mut self, call: &syn::Macro) {
            self.0.push(call.tokens.to_string());
        }
    }
    let routes = [
        "/channel/",
        "/cfg",
        "/events",
        "/marks",
        "/overview",
        "/networks/",
        "/ui#",
    ];
    let mut folders = BTreeSet::new();
    for (module, file) in sources() {
        let mut texts = Texts::default();
        texts.visit_file(&file);
        if texts
            .0
            .iter()
            .any(|text| routes.iter().any(|route| text.contains(route)))
        {
            folders.insert(module[0].clone());
        }
    }
    // Only `client` may call these routes. `http` and `sentry` name them because they serve them.
    assert_eq!(Vec::from_iter(folders), ["client", "http", "sentry"]);
}

#[test]
fn a_cycle_is_found() {
    let edges = [("a", "b"), ("b", "c"), ("c", "b"), ("d", "e")];
    let graph = edges.map(|(from, to)| (from.to_owned(), [to.to_owned()].into()));
    assert_eq!(tangled(graph.into()), ["b", "c"]);
}

#[test]
fn only_the_two_roots_lie_loose() {
    let entries = fs::read_dir("src").unwrap().map(Result::unwrap);
    let files = entries.filter(|entry| entry.path().is_file());
    let loose: BTreeSet<_> = files.map(|entry| entry.file_name()).collect();
    assert_eq!(loose, ["lib.rs".into(), "main.rs".into()].into());
}

#[test]
fn every_public_type_has_a_comment() {
    let is_doc = |attribute: &Attribute| attribute.path().is_ident("doc");
    let mut bare = Vec::new();
    for (module, file) in sources() {
        for item in file.items {
            let (visibility, attributes, name) = match item {
                Item::Struct(item) => (item.vis, item.attrs, item.ident),
                Item::Enum(item) => (item.vis, item.attrs, item.ident),
                Item::Trait(item) => (item.vis, item.attrs, item.ident),
                Item::Type(item) => (item.vis, item.attrs, item.ident),
                _ => continue,
            };
            if !matches!(visibility, Visibility::Inherited) && !attributes.iter().any(is_doc) {
                bare.push(format!("{}::{name}", module.join("::")));
            }
        }
    }
    assert_eq!(bare, [""; 0]);
}
