use super::*;

#[test]
fn gauss_rules_integrate_even_powers_to_thirty_digits() {
    for count in gauss_sizes() {
        let rule = gauss(count);
        assert_eq!(rule.len(), count.div_ceil(2));
        assert!((rule[0][0] == 0.0) == (count % 2 == 1) && rule.is_sorted_by(|a, b| a[0] < b[0]));
        let pair = |high, low| DoubleDouble { high, low };
        let mut terms: Vec<_> = rule.iter().map(|node| pair(node[2], node[3])).collect();
        terms[0] = terms[0] / (1.0 + (count % 2) as f64).into();
        for power in (0..2 * count).step_by(2) {
            let half = terms.iter().fold(pair(0.0, 0.0), |sum, &term| sum + term);
            let error = half * (2.0 * (power as f64 + 1.0)).into() - 1.0.into();
            assert!(error.high.abs() < 1e-28, "{count} nodes, x^{power}: {error:?}");
            for (term, node) in terms.iter_mut().zip(&rule) {
                *term = *term * pair(node[0], node[1]) * pair(node[0], node[1]);
            }
        }
    }
}

#[test]
fn lobatto_rules_are_mirrored_and_exact() {
    for count in 2..=crate::limits::NODES {
        let rule = lobatto(count);
        assert_eq!((rule.len(), rule[0].0), (count, -1.0));
        assert!(rule.is_sorted_by(|a, b| a.0 < b.0));
        assert!(rule.iter().zip(rule.iter().rev()).all(|(a, b)| a.0 == -b.0 && a.1 == b.1));
        for power in (0..=2 * count as i32 - 3).step_by(2) {
            let mean: f64 = rule.iter().map(|(x, w)| w * x.powi(power)).sum();
            assert!((mean - 1.0 / f64::from(power + 1)).abs() < 5e-16, "{count} nodes, x^{power}");
        }
    }
}

#[test]
fn lobatto_rules_round_their_closed_forms() {
    let rounded = |digits: &str| digits.parse::<f64>().unwrap();
    assert_eq!(lobatto(3), [(-1.0, 1.0 / 6.0), (0.0, 2.0 / 3.0), (1.0, 1.0 / 6.0)]);
    // √(1/5) and √(3/7)
    assert_eq!(lobatto(4)[2], (rounded("0.44721359549995793928183473"), 5.0 / 12.0));
    assert_eq!(lobatto(5)[3], (rounded("0.65465367070797714379829246"), 49.0 / 180.0));
}

#[test]
fn every_rule_is_exact_with_its_fewest_nodes_and_not_with_one_less() {
    let error = |rule: Rule, count, power: usize| {
        let nodes = rule.nodes(count);
        assert_eq!(nodes.len(), count);
        assert!(nodes.is_sorted_by(|a, b| a.0 < b.0));
        assert!(nodes.iter().zip(nodes.iter().rev()).all(|(a, b)| a.0 == -b.0 && a.1 == b.1));
        assert!(nodes.iter().map(|(_, w)| w.abs()).sum::<f64>() < 21.0);
        let mean: f64 = nodes.iter().map(|(x, w)| w * x.powi(power as i32)).sum();
        (mean - 1.0 / (power + 1) as f64).abs()
    };
    for rule in [Rule::Lobatto, Rule::Gauss, Rule::Uniform] {
        for degree in 1..=8 {
            let count = rule.fewest_nodes(degree);
            assert!((0..degree).all(|half| error(rule, count, 2 * half) < 2e-15), "{rule:?}");
            assert!(degree == 1 || error(rule, count - 1, 2 * degree - 2) > 1e-6, "{rule:?}");
        }
    }
    assert!(error(Rule::Uniform, crate::limits::UNIFORM_NODES, 14) < 2e-15);
    let boole: Vec<_> = Rule::Uniform.nodes(5).iter().map(|node| node.1).collect();
    assert_eq!(boole, [7.0, 32.0, 12.0, 32.0, 7.0].map(|weight| weight / 90.0));
}
