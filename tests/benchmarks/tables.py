"""Print results as the Markdown tables of docs/."""


def print_table(header, rows, number=".1f"):
    def line(cells):
        return (
            "| " + " | ".join(format(cell, number) if isinstance(cell, float) else str(cell) for cell in cells) + " |"
        )

    print("\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)]) + "\n", flush=True)
