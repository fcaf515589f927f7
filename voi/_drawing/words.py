"""Messages for the reader of a document, who runs no code and should not see the author's folders."""

from voi._core.messages import Arg, File, Name, Phrase, Voice

_IN_WORDS = {
    "wtp": "threshold",
    "pars": "inputs of interest",
    "sd": "standard deviation",
    "max_n": "largest size",
    "rng": "random seed",
}


class ReaderVoice(Voice):
    def offers(self, argument: Arg) -> bool:
        return False

    def argument(self, argument: Arg) -> str:
        return _IN_WORDS.get(argument.name, argument.name.replace("_", " "))

    def spelling(self, phrase: Phrase) -> str | None:
        return None

    def name(self, name: Name) -> str:
        return f"“{name.text}”"

    def file(self, file: File) -> str:
        return file.name


FOR_A_READER = ReaderVoice()
