#include <algorithm>
#include <cstdio>
#include <vector>

int main() {
    int n, x;
    std::vector<int> tails;
    for (scanf("%d", &n); n-- && scanf("%d", &x) == 1;) {
        auto at = std::lower_bound(tails.begin(), tails.end(), x);
        if (at == tails.end()) tails.push_back(x);
        else *at = x;
    }
    printf("%zu\n", tails.size());
}
