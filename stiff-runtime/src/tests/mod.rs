//! Tests of the inside that need a model from the macro, and so all the layers.

mod linear;
