//! What a screen is made of. One template draws every screen, so every value is escaped in one place.

use actix_web::HttpResponse;
use askama::Template;
use serde::Serialize;

use super::{
    chart::Chart,
    form::{Form, Input, Kind},
};
use crate::{
    domain::{
        clock::Time,
        error::{Code, Error, Result},
    },
    http::pages::Page,
};

pub struct Screen {
    pub title: String,
    pub blocks: Vec<Block>,
}

pub enum Block {
    Heading(String),
    Text(String),
    Good(String),
    Bad(String),
    Facts(Vec<(String, Cell)>),
    Table(Table),
    Form(Form),
    Charts(Vec<Chart>),
    /// Links and buttons, side by side.
    Actions(Vec<Cell>),
    /// The same, behind a line that opens them.
    Folded(&'static str, Vec<Cell>),
}

pub struct Table {
    pub label: &'static str,
    pub columns: &'static [&'static str],
    pub rows: Vec<Vec<Cell>>,
    pub next: Option<String>,
}

pub enum Cell {
    Text(String),
    Code(String),
    /// The text, and a path of ours.
    Link(String, String),
    /// The text, and its class: `good`, `bad` or `plain`.
    Badge(String, &'static str),
    /// Posts `do` and `item`.
    Button {
        label: &'static str,
        action: &'static str,
        item: String,
    },
}

pub struct Tab {
    pub label: &'static str,
    pub path: String,
    pub is_current: bool,
}

#[derive(Template)]
#[template(path = "pages/screen.html")]
struct ScreenPage<'a> {
    page: &'a Page,
    screen: &'a Screen,
    here: &'a str,
    tabs: &'a [Tab],
    account: &'a [Cell],
}

impl Screen {
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), blocks: Vec::new() }
    }

    pub fn add(&mut self, block: Block) -> &mut Self {
        self.blocks.push(block);
        self
    }

    pub fn heading(&mut self, text: impl Into<String>) -> &mut Self {
        self.add(Block::Heading(text.into()))
    }

    pub fn text(&mut self, text: impl Into<String>) -> &mut Self {
        self.add(Block::Text(text.into()))
    }

    pub fn facts<'a>(&mut self, facts: impl IntoIterator<Item = (&'a str, Cell)>) -> &mut Self {
        self.add(Block::Facts(facts.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()))
    }

    pub fn form(&mut self, form: Form) -> &mut Self {
        self.add(Block::Form(form))
    }

    pub fn actions(&mut self, actions: impl IntoIterator<Item = Cell>) -> &mut Self {
        self.add(Block::Actions(actions.into_iter().collect()))
    }

    pub fn table(
        &mut self,
        label: &'static str,
        columns: &'static [&'static str],
        rows: impl IntoIterator<Item = Vec<Cell>>,
        next: Option<String>,
    ) -> &mut Self {
        self.add(Block::Table(Table { label, columns, rows: rows.into_iter().collect(), next }))
    }

    /// Puts what was typed back into the refused form, and words the error by that form's labels. A fault of ours passes on.
    pub fn explain(&mut self, mut error: Error, typed: &Input) -> Result<Error> {
        if error.code == Code::Internal {
            return Err(error);
        }
        for block in &mut self.blocks {
            let Block::Form(form) = block else { continue };
            if form.action != Some(typed.get("do")) {
                continue;
            }
            form.refill(typed);
            error = error.renaming_fields(|key| {
                form.fields.iter().find(|(field, _)| key.split('[').next() == Some(field.0)).map(|(field, _)| field.1)
            });
        }
        Ok(error)
    }

    /// `here` is where its forms are posted to.
    pub fn render(&self, page: &Page, here: &str, tabs: &[Tab], account: &[Cell]) -> Result<HttpResponse> {
        page.render(&ScreenPage { page, screen: self, here, tabs, account })
    }
}

pub fn text(value: impl ToString) -> Cell {
    Cell::Text(value.to_string())
}

pub fn code(value: impl ToString) -> Cell {
    Cell::Code(value.to_string())
}

pub fn maybe(value: Option<impl ToString>) -> Cell {
    value.map_or_else(|| text("–"), text)
}

pub fn time(value: Time) -> Cell {
    text(value.format("%Y\u{2011}%m\u{2011}%d %H:%M\u{a0}UTC"))
}

pub fn time_or_never(value: Option<Time>) -> Cell {
    value.map_or_else(|| text("never"), time)
}

pub fn link(label: impl ToString, path: impl Into<String>) -> Cell {
    Cell::Link(label.to_string(), path.into())
}

pub fn button(label: &'static str, action: &'static str, item: impl ToString) -> Cell {
    Cell::Button { label, action, item: item.to_string() }
}

/// A value by its name in the API.
pub fn name_of(value: impl Serialize) -> String {
    serde_json::json!(value).as_str().unwrap_or_default().to_owned()
}

pub fn badge(value: impl Serialize) -> Cell {
    let name = name_of(value);
    let class = match &*name {
        "active" | "on" | "ok" | "success" | "proved" | "granted" | "delivered" | "done" => "good",
        "suspended" | "locked" | "failed" | "failure" | "denied" | "dead" | "lapsed" | "record missing" => "bad",
        _ => "plain",
    };
    Cell::Badge(name.replace('_', " "), class)
}
