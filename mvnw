#!/bin/sh
# Runs the project's version of Maven, and fetches it first if this machine does not have it.
set -eu

VERSION=3.9.16
SHA512=831a8591fe20c8243b1dbe7d71e3244f31d1665b0804b2e825e38cbbe5ce0cafb8338851f90780735568773e0a6cd07bbec107cda0b896b008b861075358b6f6
ARCHIVE=apache-maven-$VERSION-bin.tar.gz
URL=${MAVEN_ARCHIVE_URL:-https://archive.apache.org/dist/maven/maven-3/$VERSION/binaries/$ARCHIVE}

project=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/kvstream
maven=$cache/apache-maven-$VERSION/bin/mvn
java=${JAVA_HOME:+$JAVA_HOME/bin/}java

if ! command -v "$java" >/dev/null; then
    echo "mvnw: there is no $java. Install a JDK, 17 or later, or set JAVA_HOME." >&2
    exit 1
fi

fetch() {
    echo "Fetching Maven $VERSION" >&2
    mkdir -p "$cache"
    work=$(mktemp -d "$cache/maven.XXXXXX")
    trap 'rm -rf "$work"' EXIT
    # Another Maven knows this machine's mirrors and proxies, so it is asked first.
    if command -v mvn >/dev/null; then
        (cd "$work" && mvn -q -B dependency:copy -DoutputDirectory=. \
            -Dartifact="org.apache.maven:apache-maven:$VERSION:tar.gz:bin" >&2) || true
    fi
    "$java" "$project/.mvn/Fetch.java" "$URL" "$work/$ARCHIVE" "$SHA512"
    tar -xzf "$work/$ARCHIVE" -C "$work"
    [ -x "$maven" ] || mv "$work/apache-maven-$VERSION" "$cache/"
    rm -rf "$work"
}

if [ ! -x "$maven" ]; then
    if mvn -B --version 2>/dev/null | grep -q "Apache Maven $VERSION"; then
        maven=mvn
    else
        fetch
    fi
fi
exec "$maven" "$@"
