#include <stdio.h>

int main(void) {
    int n, count = 0;
    scanf("%d", &n);
    for (int i = 2; i <= n; i++) {
        int divisor = 2;
        while (i % divisor) divisor++;
        count += divisor == i;
    }
    printf("%d\n", count);
    return 0;
}
