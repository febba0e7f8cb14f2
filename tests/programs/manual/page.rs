//! What a page of Markdown has that can be wrong.

use std::path::Path;

use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};

use super::{Checked, require};

pub(super) struct Block {
    pub(super) line: usize,
    /// What follows the opening fence.
    pub(super) tag: String,
    pub(super) text: String,
}

#[derive(Default)]
pub(super) struct Page {
    pub(super) blocks: Vec<Block>,
    /// Code in running text, and where links lead, each with its line.
    pub(super) spans: Vec<(usize, String)>,
    pub(super) links: Vec<(usize, String)>,
    anchors: Vec<String>,
}

impl Page {
    pub(super) fn parse(source: &str) -> Self {
        let (mut page, mut text) = (Self::default(), String::new());
        for (event, range) in Parser::new_ext(source, Options::ENABLE_TABLES).into_offset_iter() {
            let line = || source[..range.start].matches('\n').count() + 1;
            match event {
                Event::Start(Tag::CodeBlock(kind)) => {
                    let tag =
                        if let CodeBlockKind::Fenced(tag) = kind { tag.to_string() } else { String::new() };
                    page.blocks.push(Block { line: line(), tag, text: String::new() });
                    text.clear();
                }
                Event::Start(Tag::Heading { .. }) => text.clear(),
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    page.links.push((line(), dest_url.to_string()));
                }
                Event::Text(part) => text += &part,
                Event::Code(span) => {
                    text += &span;
                    page.spans.push((line(), span.to_string()));
                }
                Event::End(TagEnd::CodeBlock) => page.blocks.last_mut().unwrap().text = text.clone(),
                Event::End(TagEnd::Heading(_)) => page.anchors.push(anchor(&text)),
                _ => {}
            }
        }
        page
    }
}

/// What a link calls a heading.
fn anchor(heading: &str) -> String {
    heading.to_lowercase().replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
}

pub(super) fn check_link(page: &Path, link: &str) -> Checked {
    if link.contains("://") {
        return Ok(());
    }
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let path = if file.is_empty() { page.into() } else { page.with_file_name(file) };
    require(path.exists(), || format!("there is no file {file}"))?;
    let has_anchor =
        || Page::parse(&std::fs::read_to_string(&path).unwrap()).anchors.contains(&anchor.into());
    require(anchor.is_empty() || has_anchor(), || format!("there is no heading for {link}"))
}
