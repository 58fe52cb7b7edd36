//! The picture of a branch of the critical manifold.

use super::manifold::KINDS;
use super::{Curve, Plot, Point};
use crate::analysis::continuation::{Branch, BranchPoint};
use crate::base::Error;
use crate::model::State;
use plotters::style::RGBColor;
use std::{vec, vec::Vec};

const FOLD: RGBColor = RGBColor(60, 60, 60);
const HOPF: RGBColor = RGBColor(204, 121, 167);

impl<S: State<Real = f64>> Branch<S> {
    /// The branch in the plane of two variables, or of one and the parameter that varies, with its stability,
    /// folds and Hopf points. [`Plot::curve`] adds a trajectory. Needs the feature `plot`.
    ///
    /// # Errors
    /// If a name is unknown.
    pub fn plot(&self, horizontal: &str, vertical: &str) -> Result<Plot, Error> {
        let find = |name: &str| self.names.iter().position(|known| known == name);
        let (Some(across), Some(up)) = (find(horizontal), find(vertical)) else {
            return Err(Error::invalid(
                "an axis names neither a variable nor what varies; give a declared name, with its indices for an array",
            ));
        };
        let place = |point: &BranchPoint<S>| {
            let value = |column: usize| *point.state.as_slice().get(column).unwrap_or(&point.value);
            (value(across), value(up))
        };
        let mut parts: [Vec<Vec<Point>>; 2] = Default::default();
        for pair in self.points().windows(2) {
            let (strokes, [from, to]) = (
                &mut parts[usize::from(!pair.iter().any(|own| own.is_attracting))],
                [&pair[0], &pair[1]].map(place),
            );
            match strokes.last_mut() {
                Some(stroke) if stroke.last() == Some(&from) => stroke.push(to),
                _ => strokes.push(vec![from, to]),
            }
        }
        let dots = [self.folds(), self.hopf_points()]
            .map(|own| own.iter().map(|own| vec![place(own)]).collect());
        let kinds = KINDS.into_iter().chain([("fold", FOLD), ("Hopf point", HOPF)]);
        let curves = parts.into_iter().chain(dots).zip(kinds).filter(|own| !own.0.is_empty());
        let curves = curves.map(|(strokes, (label, colour))| Curve {
            label: label.into(),
            is_dotted: strokes.iter().all(|own| own.len() == 1),
            strokes,
            band: Some(colour),
        });
        Ok(Plot { curves: curves.collect(), frames_bands: true, ..Plot::new(horizontal, vertical) })
    }
}
