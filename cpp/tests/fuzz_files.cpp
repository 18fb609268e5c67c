// Any text must give a ParseError or a valid model.
//
//     fuzz_files ROUNDS SEED_FILE...
//
// mutates the seed files, repeatably. With -DRIP2ALM_LIBFUZZER and clang's -fsanitize=fuzzer,
// libFuzzer drives the same check by coverage.
#include <fstream>
#include <iostream>
#include <random>
#include <sstream>
#include <utility>

#include "rip2alm/check/input.hpp"
#include "rip2alm/io/model_file.hpp"

namespace {

/// Returns whether any parser took the text.
bool check(std::string_view text) {
  bool taken = false;
  for (const auto parse :
       {rip2alm::parse_mps, rip2alm::parse_lp, rip2alm::parse_sdpa, rip2alm::parse_cbf}) {
    rip2alm::Context context;
    try {
      const rip2alm::ModelFile file = parse(text, context);
      rip2alm::Problem problem = file.model.view();
      rip2alm::validate(std::exchange(problem.P, {}),
                        "P");  // its symmetry is the solver's to check
      rip2alm::validate(problem);
      if (std::ssize(file.row_names) != problem.rows() ||
          std::ssize(file.column_names) != problem.cols()) {
        throw std::logic_error("the names do not match the matrix");
      }
      if (!file.cones.empty())
        rip2alm::validate(rip2alm::ConicProblem{problem, file.G.view(), file.h, file.cones});
      for (const auto [row, i, j, value] : file.products) {
        if (row >= problem.rows() || std::max(i, j) >= problem.cols() || !std::isfinite(value)) {
          throw std::logic_error("a quadratic term lies outside the model");
        }
      }
      taken = true;
    } catch (const rip2alm::ParseError& error) {
      if (error.line == rip2alm::ParseError::kWholeModel) continue;
      if (error.line < 1 || error.line > std::ranges::count(text, '\n') + 1) throw;
    }
  }
  return taken;
}

}  // namespace

#ifdef RIP2ALM_LIBFUZZER

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  check({data, size});
  return 0;
}

#else

namespace {

void mutate(std::string& text, const std::string& donor, std::mt19937& random) {
  static const std::vector<std::string> words{"1e308", "-1e308", "1e999", "nan",      "-inf",
                                              "1e30",  "0",      "\n",    " ",        "\t",
                                              "*",     "[",      "]",     "'MARKER'", "\xff"};
  const std::size_t at = random() % (text.size() + 1);
  const std::size_t word_end = std::min(text.find_first_of(" \n", at), text.size());
  switch (random() % 5) {
    case 0:
      text.erase(at, random() % 20);
      break;
    case 1:
      text.replace(at, 1, 1, static_cast<char>(random()));
      break;
    case 2:
      text.insert(at, donor, random() % donor.size(), random() % 60);
      break;
    case 3:
      text.replace(at, word_end - at, words[random() % words.size()]);
      break;
    default:  // repeats a line
      const std::size_t begin = text.rfind('\n', at) + 1;
      text.insert(begin, text.substr(begin, text.find('\n', begin) + 1 - begin));
  }
}

}  // namespace

int main(int argc, char** argv) {
  std::vector<std::string> seeds;
  for (int k = 2; k < argc; ++k) {
    seeds.push_back((std::ostringstream() << std::ifstream(argv[k]).rdbuf()).str());
    if (!check(seeds.back())) {
      throw std::invalid_argument(std::string(argv[k]) + " is no valid seed");
    }
  }
  if (seeds.empty()) throw std::invalid_argument("usage: fuzz_files ROUNDS SEED_FILE...");
  std::mt19937 random(1);
  int taken = 0;
  for (int round = std::stoi(argv[1]); round > 0; --round) {
    std::string text = seeds[random() % seeds.size()];
    for (auto changes = 1 + random() % 4; changes > 0; --changes) {
      mutate(text, seeds[random() % seeds.size()], random);
    }
    try {
      const std::vector<char> exact(text.begin(), text.end());  // so that an over-read shows
      taken += check({exact.data(), exact.size()}) ? 1 : 0;
    } catch (const std::exception& error) {
      std::cerr << text << "\n\n" << error.what() << '\n';
      return 1;
    }
  }
  std::cout << taken << " mutants were still models\n";
}

#endif
