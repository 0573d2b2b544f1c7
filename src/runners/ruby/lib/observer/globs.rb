# frozen_string_literal: true

require_relative 'paths'

module GorgonRuby
  module Observer
    # Walks a pattern as `Dir.glob` is about to, and notes the folders that it lists and the names that it tries.
    module Globs
      BRACES = /(?<!\\)\{((?:\\.|[^{}\\])*)\}/n
      WILD = /[*?\[\\]/n
      DOTMATCH = File::FNM_DOTMATCH

      class << self
        def note(pattern, flags, base)
          return unless base && !(@seen ||= {}).key?([pattern, flags, base])

          @seen[[pattern, flags, base]] = true
          without_braces(pattern.b).uniq.each do |plain|
            parts = plain.split('/').reject(&:empty?)
            parts[-1] = '*' if parts.last == '**' && !plain.end_with?('/')
            fixed = parts.take_while { |part| !WILD.match?(part) }
            start = Paths.absolute([plain.start_with?('/') ? '/' : base, *fixed].join('/').squeeze('/'))
            next unless start && Paths.input?(start)

            Paths.use(:exists, start)
            parts.drop(fixed.size).inject([start]) { |found, part| step(found, part, flags & DOTMATCH) }
          end
        end

        private

        def without_braces(pattern)
          match = BRACES.match(pattern) or return [pattern]
          choices = match[1].empty? ? [''] : match[1].split(/(?<!\\),/n, -1)
          choices.flat_map { |choice| without_braces("#{match.pre_match}#{choice}#{match.post_match}") }
        end

        def step(found, part, flags)
          folders = found.select { |path| Real::DIRECTORY.call(path) }
          unless WILD.match?(part)
            return folders.map { |folder| Paths.absolute("#{folder}/#{part}") }.each { |path| Paths.use(:exists, path) }
          end

          folders += matches(folders, '**/', flags) if part == '**'
          folders.each { |folder| Paths.use(:list, folder) }
          part == '**' ? folders : matches(folders, part, flags)
        end

        def matches(folders, pattern, flags)
          folders.flat_map do |folder|
            Real::GLOB.call(pattern, flags, base: folder).map { |name| Paths.absolute("#{folder}/#{name.b}") }
          end
        end
      end
    end
  end
end
