//! The order of the house: who imports whom in `src/`, and how wide a profile is.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

/// Such as `["net", "stream"]` for `src/net/stream/mod.rs`.
type Module = Vec<String>;
type Graph = BTreeMap<Module, BTreeSet<Module>>;

fn files(pattern: &str) -> impl Iterator<Item = (String, String)> {
    glob::glob(pattern)
        .unwrap()
        .map(Result::unwrap)
        .map(|path| (path.to_str().unwrap().replace('\\', "/"), fs::read_to_string(path).unwrap()))
}

/// The length of the comment, string or character that `code` begins with.
fn literal(code: &str) -> Option<usize> {
    let through = |from: usize, end: &str| Some(from + code[from..].find(end)? + end.len());
    match code.as_bytes() {
        [b'/', b'/', ..] => through(2, "\n"),
        [b'r', b'"', ..] | [b'b', b'r', b'"', ..] => through(code.find('"')? + 1, "\""),
        [b'r', b'#', b'"', ..] | [b'b', b'r', b'#', b'"', ..] => {
            through(code.find('"')? + 1, "\"#")
        }
        [b'\'', b'\\', ..] => through(3, "'"),
        [b'\'', _, b'\'', ..] => Some(3),
        [b'"', rest @ ..] => {
            let mut at = 0;
            while rest[at] != b'"' {
                at += if rest[at] == b'\\' { 2 } else { 1 };
            }
            Some(at + 2)
        }
        _ => None,
    }
}

/// Words, `::` and other signs, up to the unit tests.
fn tokens(text: &str) -> Vec<String> {
    let (mut code, mut all) =
        (text.split("\nmod tests {").next().unwrap().trim_start(), Vec::new());
    while let Some(first) = code.chars().next() {
        let word = code.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(code.len());
        let sign = if code.starts_with("::") { 2 } else { first.len_utf8() };
        let length = literal(code).unwrap_or_else(|| {
            all.push(code[..word.max(sign)].to_owned());
            word.max(sign)
        });
        code = code[length..].trim_start();
    }
    all
}

/// Takes a path, or a tree of them, off `tokens`. Each comes with the name that it ends in.
fn paths(tokens: &mut &[String], mut path: Module) -> Vec<(String, Module)> {
    while let Some(token) = tokens.split_off_first() {
        if token == "{" {
            let mut all = paths(tokens, path.clone());
            while tokens.split_off_first().is_some_and(|it| it == ",") && tokens[0] != "}" {
                all.extend(paths(tokens, path.clone()));
                if tokens.starts_with(&[",", "}"].map(String::from)) {
                    *tokens = &tokens[1..];
                }
            }
            return all;
        }
        if token != "self" || path.is_empty() {
            path.push(token.clone());
        }
        match *tokens {
            [next, rest @ ..] if next == "::" => *tokens = rest,
            [next, name, rest @ ..] if next == "as" => {
                *tokens = rest;
                return vec![(name.clone(), path)];
            }
            _ => break,
        }
    }
    vec![(path.last().unwrap().clone(), path)]
}

#[derive(Default)]
struct File {
    /// What its `use` declarations bring in, re-exports among them.
    names: Vec<(String, Module)>,
    /// The paths that it imports or spells out.
    paths: Vec<Module>,
    /// Those outside `use` declarations.
    words: BTreeSet<String>,
}

impl File {
    fn of(text: &str) -> File {
        let (all, mut file) = (tokens(text), File::default());
        let (mut rest, mut is_public) = (all.as_slice(), false);
        while let [token, after @ ..] = rest {
            let next = after.first().map_or("", String::as_str);
            if token == "pub" {
                let scope = after.iter().position(|it| it == ")").filter(|_| next == "(");
                rest = &after[scope.map_or(0, |end| end + 1)..];
            } else if token == "mod" {
                rest = &after[1..];
            } else if token == "use" && next != "<" {
                rest = after;
                let names = paths(&mut rest, Vec::new());
                file.paths.extend(names.iter().filter(|_| !is_public).map(|it| it.1.clone()));
                file.names.extend(names);
            } else if next == "::" {
                file.words.insert(token.clone());
                file.paths.extend(paths(&mut rest, Vec::new()).into_iter().map(|it| it.1));
            } else {
                file.words.insert(token.clone());
                rest = after;
            }
            is_public = token == "pub";
        }
        // What a file both re-exports and uses, it imports.
        let used = file.names.iter().filter(|(name, _)| file.words.contains(name));
        file.paths.extend(used.map(|it| it.1.clone()));
        file
    }
}

struct Crate(BTreeMap<Module, File>);

impl Crate {
    fn read() -> Crate {
        let product = files("src/**/*.rs").filter(|(path, _)| !path.contains("/tests"));
        let modules = product.map(|(path, text)| {
            let parts = path.trim_end_matches(".rs").split('/').skip(1);
            (
                parts.filter(|it| !["mod", "lib"].contains(it)).map(String::from).collect(),
                File::of(&text),
            )
        });
        Crate(modules.collect())
    }

    /// The file that defines the item at `path`, as seen from `module`.
    fn home(&self, module: &[String], path: &[String]) -> Option<Module> {
        let ((first, rest), file) = (path.split_first()?, &self.0[module]);
        let child = [module, &path[..1]].concat();
        let imported = file.names.iter().find(|(name, source)| name == first && source.len() > 1);
        match (first.as_str(), imported) {
            ("crate", _) => self.home(&[], rest),
            ("super", _) => self.home(module.split_last()?.1, rest),
            ("self", _) => self.home(module, rest),
            _ if !rest.is_empty() && self.0.contains_key(&child) => self.home(&child, rest),
            (_, Some((_, source))) if source[0] != *first => {
                self.home(module, &[source, rest].concat())
            }
            _ if self.0.contains_key(&child) => None,
            _ => {
                let globs = file.names.iter().filter(|(name, _)| name == "*");
                let mut sources = globs.map(|(_, it)| [module, &it[..it.len() - 1]].concat());
                let has_it =
                    |it: &Module| self.0.get(it).is_some_and(|it| it.words.contains(first));
                sources.find(has_it).or(Some(module.to_vec()).filter(has_it))
            }
        }
    }

    fn imports(&self) -> Graph {
        let of = |module: &Module, file: &File| {
            let homes = file.paths.iter().filter_map(|path| self.home(module, path));
            homes.filter(|home| home != module).collect()
        };
        self.0.iter().map(|(module, file)| (module.clone(), of(module, file))).collect()
    }
}

/// The files of one circle, if there is any.
fn circle(mut graph: Graph) -> Option<Vec<String>> {
    // A file that imports none of the remaining ones is in no circle.
    while let Some((leaf, _)) =
        graph.iter().find(|(_, to)| to.iter().all(|it| !graph.contains_key(it)))
    {
        graph.remove(&leaf.clone());
    }
    let mut walk = vec![graph.keys().next()?];
    loop {
        let next = graph[*walk.last()?].iter().find(|it| graph.contains_key(*it))?;
        if let Some(start) = walk.iter().position(|it| *it == next) {
            return Some(walk[start..].iter().map(|it| it.join("/")).collect());
        }
        walk.push(next);
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_eq!(circle(Crate::read().imports()), None, "move what they share to a file of its own");
}

#[test]
fn circle_is_found_behind_re_exports_and_inline_paths() {
    let circle_with = |second: &str| {
        let texts = [
            ("", "mod one; mod two; pub(crate) use one::*; pub use two::{Other, Two as Second,};"),
            ("one", "use super::{Second}; pub struct One(Second);"),
            ("two", second),
        ];
        let module = |name: &str| name.split_terminator('/').map(String::from).collect();
        circle(Crate(texts.map(|(name, text)| (module(name), File::of(text))).into()).imports())
    };
    assert_eq!(circle_with("pub struct Two(crate::One);").unwrap(), ["one", "two"]);
    assert_eq!(
        circle_with("/// [`crate::One`]\npub struct Two;\nmod tests { use crate::One; }"),
        None
    );
}

#[test]
fn each_folder_imports_only_from_those_above_it_in_the_manual() {
    let manual = fs::read_to_string("docs/architecture.md").unwrap();
    let table = manual.lines().skip_while(|line| !line.starts_with("| Folder")).skip(2);
    let rows: Vec<_> = table.map_while(|row| row.split('|').nth(1)).collect();
    let place = |top: &String| {
        let names = [format!("`{top}/`"), format!("`{top}.rs`")];
        let place = rows.iter().position(|row| names.iter().any(|name| row.contains(name)));
        place.unwrap_or_else(|| panic!("docs/architecture.md does not list src/{top}"))
    };
    for (module, imports) in Crate::read().imports() {
        let Some(top) = module.first() else { continue };
        let own = place(top);
        for import in imports.iter().filter(|it| it.first().is_some_and(|other| other != top)) {
            assert!(place(&import[0]) < own, "{} imports {}", module.join("/"), import.join("/"));
        }
    }
}

#[test]
fn profiles_fit_120_columns() {
    let profiles: Vec<_> = files("profiles/**/*.toml").collect();
    assert!(!profiles.is_empty());
    for (path, text) in profiles {
        for (number, line) in (1..).zip(text.lines()) {
            assert!(line.chars().count() <= 120, "{path}:{number} is too wide");
        }
    }
}
