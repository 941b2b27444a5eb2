// Times Boost.odeint's fourth-order symplectic stepper. A request is a line
// `problem end steps state...`, and the answer is a line `seconds state...`.
#include <array>
#include <boost/numeric/odeint.hpp>
#include <chrono>
#include <cmath>
#include <iostream>
#include <string>

template <std::size_t D, class Force> void answer(Force force, double end, long steps) {
    std::array<double, D> q, p;
    for (double &value : q) std::cin >> value;
    for (double &value : p) std::cin >> value;
    boost::numeric::odeint::symplectic_rkn_sb3a_mclachlan<std::array<double, D>> stepper;
    const auto start = std::chrono::steady_clock::now();
    for (long step = 0; step < steps; ++step) stepper.do_step(force, q, p, 0.0, end / steps);
    std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    for (double value : q) std::cout << ' ' << value;
    for (double value : p) std::cout << ' ' << value;
    std::cout << std::endl;
}

int main() {
    const auto henon_heiles = [](const auto &q, auto &force) {
        force = {-q[0] - 2 * q[0] * q[1], q[1] * q[1] - q[1] - q[0] * q[0]};
    };
    const auto kepler = [](const auto &q, auto &force) {
        const double square = q[0] * q[0] + q[1] * q[1], pull = -1 / (square * std::sqrt(square));
        force = {q[0] * pull, q[1] * pull};
    };
    const auto fput = [](const auto &q, auto &force) {
        const auto spring = [](double d) { return d + d * d * d; };
        std::array<double, 33> tension;
        tension[0] = tension[32] = spring(q[0] - q[31]);
        for (int i = 1; i < 32; ++i) tension[i] = spring(q[i] - q[i - 1]);
        for (int i = 0; i < 32; ++i) force[i] = tension[i + 1] - tension[i];
    };
    std::cout.precision(17);
    std::string problem;
    double end;
    long steps;
    while (std::cin >> problem >> end >> steps) {
        if (problem == "fput") answer<32>(fput, end, steps);
        else if (problem == "kepler") answer<2>(kepler, end, steps);
        else answer<2>(henon_heiles, end, steps);
    }
}
