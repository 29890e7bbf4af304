//! How a run's states and inputs are arranged in its plot.

use std::f64::consts::TAU;

use anyhow::{Result, ensure};

type Point = (f64, f64);

#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub views: Vec<View>,
    pub states: Vec<Group>,
    pub inputs: Vec<Group>,
}

/// Variables that share a panel, by index and name.
#[derive(Clone, Debug)]
pub struct Group {
    pub title: String,
    pub members: Vec<(usize, String)>,
}

/// A path in a plane.
#[derive(Clone, Debug)]
pub struct View {
    pub title: String,
    pub states: [usize; 2],
    /// Where a state puts the robot, if not at those two of its entries.
    pub place: Option<fn(&[f64]) -> Point>,
    /// Polygons that the path must stay out of.
    pub obstacles: Vec<Vec<Point>>,
}

impl Layout {
    pub fn view(mut self, view: View) -> Self {
        self.views.push(view);
        self
    }

    pub fn states(mut self, title: &str, members: &[(usize, &str)]) -> Self {
        self.states.push(Group::new(title, members));
        self
    }

    pub fn inputs(mut self, title: &str, members: &[(usize, &str)]) -> Self {
        self.inputs.push(Group::new(title, members));
        self
    }

    pub fn check(&self, states: usize, inputs: usize) -> Result<()> {
        let paths = self.views.iter().flat_map(|view| view.states);
        for i in paths.chain(self.states.iter().flat_map(Group::indices)) {
            ensure!(i < states, "the plot asks for state {i}, but the last is {}", states - 1);
        }
        for i in self.inputs.iter().flat_map(Group::indices) {
            ensure!(i < inputs, "the plot asks for input {i}, but the last is {}", inputs - 1);
        }
        Ok(())
    }
}

impl Group {
    fn new(title: &str, members: &[(usize, &str)]) -> Self {
        let members = members.iter().map(|&(i, name)| (i, name.to_owned())).collect();
        Self { title: title.to_owned(), members }
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.members.iter().map(|(i, _)| *i)
    }

    /// The groups, and one more for each of `count` variables that is in none.
    pub fn completed(groups: &[Self], letter: char, count: usize) -> Vec<Self> {
        let left = (0..count).filter(|&i| !groups.iter().flat_map(Self::indices).any(|j| i == j));
        let alone = left.map(|i| Self::new(&format!("{letter}{i}"), &[(i, "")]));
        groups.iter().cloned().chain(alone).collect()
    }
}

impl View {
    pub fn of_states(title: &str, states: [usize; 2]) -> Self {
        Self { title: title.to_owned(), states, place: None, obstacles: Vec::new() }
    }

    /// Adds round obstacles, each `[x, y, radius]`.
    pub fn discs(mut self, discs: &[[f64; 3]]) -> Self {
        for [x, y, radius] in discs {
            let angles = (0..72).map(|k| TAU * f64::from(k) / 72.0);
            self.obstacles
                .push(angles.map(|a| (x + radius * a.cos(), y + radius * a.sin())).collect());
        }
        self
    }
}
