n = int(input())
if n < 2
    print(0)
