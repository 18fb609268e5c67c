#include "rip2alm/io/text.hpp"
#include "support.hpp"

namespace rip2alm::testing {

TEST_CASE("both ways of reading a number agree") {
  for (const char* word : {"0",
                           "-0.1",
                           ".5",
                           "5.",
                           "1e5",
                           "1.5D-3",
                           "2e+2",
                           "-inf",
                           "Infinity",
                           "1e999",
                           "1e-999",
                           "0.30000000000000004",
                           "4.9e-324",
                           "123456789012345678901234567890",
                           "",
                           "-",
                           ".",
                           "1e",
                           "e5",
                           "1,5",
                           "nan",
                           "0x10",
                           "1.2.3",
                           "--1",
                           "1e+-2",
                           "0.000001",
                           "-123456.7890123",
                           "999999999999999",
                           "0.1234567890123",
                           "-.",
                           "1-"}) {
    CAPTURE(word);
    CHECK(to_number_by_strtod(word) == to_number(word));
  }
}

}  // namespace rip2alm::testing
