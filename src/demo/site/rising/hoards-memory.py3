n = int(input())
a = list(map(int, input().split()))
best = [[1] * n for _ in range(n)]
for i in range(n):
    best[i][i] += max((best[j][j] for j in range(i) if a[j] < a[i]), default=0)
print(max(best[i][i] for i in range(n)))
