"""The room that text takes on a screen, where a Chinese character is as wide as two letters."""


def screen_width(text: str) -> int:
    """In columns."""
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth, wcwidth  # whose tables take as long to load as a fit takes

    whole = wcswidth(text)
    return whole if whole >= 0 else sum(max(wcwidth(character), 0) for character in text)
