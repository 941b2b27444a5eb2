//! Formulas without arrays, against dual numbers.

use crate::harness::check;

#[test]
fn polynomials() {
    let (lambda, m) = (0.7, 3.0);
    check!([] H(q; p) = p^2/2 + q^2/2 - q^3/6);
    check!([] H(q; p) = p^3/3 - p/2 + q^6/30 + q^4/4 - q^3/3 + 1/6);
    check!([lambda] H(x, y; px, py) = (px^2 + py^2 + x^2 + y^2)/2 + lambda*(x^2*y - y^3/3));
    check!([lambda m] H(x, y; u, w) = ((u + lambda*y)^2 + (w - lambda*x)^2)/(2*m) - sqrt(m)*(x - y)^7);
    check!([m] H(q; p) = m + 2);
    check!([] H(q; p) = 3*q - p);
}

#[test]
fn every_function() {
    let n = 1.7;
    check!([] H(q; p) = exp(q*p) + ln(2 + q) + sin(q - p)*cos(p - q) + tan(q/2) + abs(q - p)^3);
    check!([] H(q; p) = asin(q*p) + acos(q/2)*atan(p) + atan2(q, p) + sinh(-q)*cosh(p) + tanh(q - 2*p));
    check!([n] H(q; p) = (2 + q)^n + n^p + (2 + p)^q + (2 - q)^(1/3) + pi*(3 + q*p)^(-5/2));
}

#[test]
fn classical_systems() {
    let mu = 0.01;
    check!([] let r = sqrt(x^2 + y^2); H(x, y; px, py) = (px^2 + py^2)/2 - 1/r + 0.1/r^3);
    check!([] let d = a - b;
        H(a, b; u, w) = (4*u^2 + 2*w^2 - 4*u*w*cos(d))/(8*(1 + sin(d)^2)) - 19.62*(cos(a) + cos(b)));
    check!([mu] let r(c) = sqrt((x - c)^2 + y^2);
        H(x, y; px, py) = (px^2 + py^2)/2 + y*px - x*py - (1 - mu)/r(-mu) - mu/r(1 - mu));
}

#[test]
fn time_dependence() {
    let w = 2.5;
    check!([] H(q; p; t) = p^2/2 + q^4/4 - q*cos(2*t)/2);
    check!([w] H(q; p; t) = exp(-w*t)*p^2/2 + exp(w*t)*q^2/2 + t^2 + w);
}
