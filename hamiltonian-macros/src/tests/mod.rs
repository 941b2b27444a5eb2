//! Tests of the whole compiler, from text to emitted tokens.

mod comparison;
mod degree;
mod language;
mod machine;
mod operations;
mod properties;
mod random;
mod range;
mod reference;
mod refusals;

use proc_macro2::Span;

use crate::emit::{Source, body};
use crate::schedule::Kernel;
use crate::syntax::{Cursor, Formula, Header};
use crate::system::System;
use comparison::{Point, Results};
use machine::Machine;

/// Compiles a formula, or gives the message of its error.
fn compile(text: &str) -> Result<System, String> {
    let mut input = Cursor::new(text.parse().unwrap(), Span::call_site());
    let settings = Header::parse(&mut input).and_then(|header| header.settings());
    let system = settings.and_then(|settings| System::new(&Formula::parse(&mut input)?, &settings));
    system.map_err(|error| error.to_string())
}

/// A compiled formula, with random parameters and a random point loaded into a machine.
struct Subject {
    text: String,
    system: System,
    point: Point,
    machine: Machine,
}

impl Subject {
    fn new(text: &str, seed: u64) -> Self {
        let system = compile(&format!("#[approximate] {text}"))
            .unwrap_or_else(|error| panic!("{error} in {text}"));
        let rng = &mut fastrand::Rng::with_seed(seed);
        let point = Point::random(system.symbols.state.size().offset as usize, rng);
        let mut machine = Machine::new(system.graph.scalar == crate::graph::Scalar::F32);
        let mut table = Vec::new();
        for (number, parameter) in system.symbols.parameters.0.iter().enumerate() {
            let values: Vec<_> = (0..parameter.size().offset).map(|_| 0.5 + rng.f64()).collect();
            table.extend(&values);
            machine.memory.insert(format!("__field{number}"), values.clone());
            machine.memory.insert(parameter.name.text.clone(), values);
        }
        table.resize(system.table.size.offset as usize, f64::NAN);
        let inputs = [
            ("__c", table),
            ("__t", vec![point.t]),
            ("__y", point.y.clone()),
            ("__v", point.v.clone()),
        ];
        machine.memory.extend(inputs.map(|(name, values)| (name.into(), values)));
        machine.run(body(&system, &system.kernels.prepare, Source::Table));
        Self { text: text.into(), system, point, machine }
    }

    /// Gives the field `name` these values, and prepares the table anew.
    fn set(&mut self, name: &str, values: &[f64]) {
        let mut fields = self.system.places.fields.iter().enumerate();
        let (number, field) = fields.find(|(_, field)| field.name.text == name).unwrap();
        let table = self.machine.memory.get_mut("__c").unwrap();
        table[field.start.offset as usize..][..values.len()].copy_from_slice(values);
        let names = [name.into(), format!("__field{number}")];
        self.machine.memory.extend(names.map(|name| (name, values.to_vec())));
        self.machine.underflow = false;
        self.machine.run(body(&self.system, &self.system.kernels.prepare, Source::Table));
    }

    /// Sets the state and the direction.
    fn move_to(&mut self, y: Vec<f64>, v: Vec<f64>) {
        self.machine.memory.extend([("__y".into(), y.clone()), ("__v".into(), v.clone())]);
        (self.point.y, self.point.v) = (y, v);
    }

    /// The result and the output of a kernel. The output starts as NaN, which shows a missed write.
    fn run(&mut self, kernel: impl Fn(&System) -> &Kernel, source: Source) -> (f64, Vec<f64>) {
        self.machine.counts.clear();
        self.machine.memory.insert("__out".into(), vec![f64::NAN; self.point.y.len()]);
        let result = self.machine.run(body(&self.system, kernel(&self.system), source));
        (result, self.machine.memory["__out"].clone())
    }

    fn results(&mut self) -> Results {
        let energy = self.run(|system| &system.kernels.energy, Source::Table).0
            + self.run(|system| &system.kernels.offset, Source::Table).0;
        let (time_derivative, gradient) =
            self.run(|system| &system.kernels.gradient, Source::Table);
        let mut gradients = vec![gradient];
        if self.system.kernels.gradient_once.is_some() {
            gradients.push(
                self.run(|system| system.kernels.gradient_once.as_ref().unwrap(), Source::Fields).1,
            );
        }
        if self.system.structure.constant_mass {
            gradients.push(self.potential_gradient(&gradients[0]));
        }
        let hessian_vector = self.run(|system| &system.kernels.hessian_vector, Source::Table).1;
        self.machine.entries.clear();
        self.run(|system| system.kernels.hessian.as_ref().unwrap(), Source::Table);
        Results {
            energy,
            time_derivative,
            gradients,
            hessian_vector,
            hessian: self.machine.entries.clone(),
        }
    }

    /// `gradient` with its first half from the kernel that must not read momenta.
    fn potential_gradient(&mut self, gradient: &[f64]) -> Vec<f64> {
        let half = gradient.len() / 2;
        self.machine.memory.insert("__y".into(), self.point.y[..half].to_vec());
        let (_, out) =
            self.run(|system| system.kernels.potential_gradient.as_ref().unwrap(), Source::Table);
        self.machine.memory.insert("__y".into(), self.point.y.clone());
        assert!(out[half..].iter().all(|x| x.is_nan()), "momenta were written for {}", self.text);
        [&out[..half], &gradient[half..]].concat()
    }

    /// Panics unless every kernel agrees with the reference, and the claimed structure holds.
    fn check(&mut self) {
        let results = self.results();
        let symbols = &self.system.symbols;
        let variables: Vec<_> =
            symbols.state.0.iter().map(|v| (&*v.name.text, v.size().offset as usize)).collect();
        let parameters = symbols
            .parameters
            .0
            .iter()
            .map(|p| (&*p.name.text, &*self.machine.memory[&p.name.text]));
        self.point.check(&self.text, &variables, &parameters.collect::<Vec<_>>(), &results);

        let (structure, half) = (&self.system.structure, self.point.y.len() / 2);
        for &(row, column, _) in
            results.hessian.iter().filter(|entry| entry.0 >= half && entry.2 != 0.0)
        {
            assert!(!structure.separable || column >= half, "{} is not separable", self.text);
            assert!(
                !structure.constant_mass || column == row,
                "{} has no diagonal mass",
                self.text
            );
        }
    }
}
