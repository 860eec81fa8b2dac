#include <iostream>
#include <vector>

int main() {
    int n, count = 0;
    std::cin >> n;
    std::vector<bool> crossed(n + 1);
    for (long long i = 2; i <= n; i++) {
        if (crossed[i]) continue;
        count++;
        for (long long j = i * i; j <= n; j += i) crossed[j] = true;
    }
    std::cout << count << "\n";
}
